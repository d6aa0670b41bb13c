description: Walk backward with 2 to 5 kg, with actuator delay and weak motors
duration: 8
sensing: onboard
command: {height: 0.37, forward: -0.2}
disturbances:
  - {type: payload, mass: [2, 5], ramp: 1}
  - {type: action_delay, delay: 0.014}
  - {type: weak_motors, strength: [0.8, 0.95]}
windows: {steady: [3, 8]}
