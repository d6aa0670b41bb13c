description: Carry 3 to 5 kg up to a speed of 1.5 to 1.8 m/s
duration: 9
sensing: onboard
command:
  - {start: 0, height: 0.38}
  - {start: 1.5, forward: [1.5, 1.8], ramp: 2.5}
disturbances:
  - {type: payload, mass: [3, 5], start: 0.5, ramp: 0.5}
windows: {steady: [2, 9]}
