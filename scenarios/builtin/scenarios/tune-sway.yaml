description: Trot diagonally with a load on a spring, under a push from behind
duration: 8
sensing: onboard
command: {height: 0.39, forward: 0.2, lateral: -0.1}
gait: {type: trot, period: 0.4, duty: 0.55}
disturbances:
  - {type: sliding_payload, mass: [3, 5], axis: xy, frequency: [0.8, 1.6], ramp: 1}
  - {type: push, force: [[40, 70], 20, 0], start: 4, duration: 0.15}
windows: {steady: [3, 8]}
