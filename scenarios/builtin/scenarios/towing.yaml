description: Tow against a constant drag, a jerking rope and a random force
duration: 14
sensing: onboard
command: {height: 0.38, forward: 0.4}
disturbances:
  - {type: constant_force, force: [[-30, -15], 0, -10], position: [-0.24, 0, 0], start: 1, ramp: 1}
  - {type: replayed_force, file: towing.csv, position: [-0.24, 0, 0], force_scale: [0.8, 1.2], repeat: true, start: 3}
  - {type: random_force, force: [8, 12, 15], torque: [1, 1, 1], interval: 0.4, start: 2}
windows: {steady: [4, 14]}
