description: Stop within 0.2 s from 1.2 m/s and again from 1.5 m/s, with 3 to 5 kg
duration: 10
sensing: onboard
command:
  - {start: 0, height: 0.38}
  - {start: 1, forward: 1.2, ramp: 1}
  - {start: [3.5, 3.9], forward: 0, ramp: 0.2}
  - {start: 5, forward: 1.5, ramp: 1.5}
  - {start: [8, 8.4], forward: 0, ramp: 0.2}
disturbances:
  - {type: payload, mass: [3, 5], start: 0.5, ramp: 0.5}
windows: {steady: [2, 10]}
