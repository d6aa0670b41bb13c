description: Change from a walk to a trot with 2 to 4 kg, on realistic hardware
duration: 8
sensing: onboard
hardware: realistic
command: {height: 0.38, forward: 0.25}
gait:
  - {start: 0, type: walk}
  - {start: 4, type: trot, period: 0.33}
disturbances:
  - {type: payload, mass: [2, 4], ramp: 1}
windows: {steady: [2, 8]}
