description: Trot forward under four pushes from different sides
duration: 14
sensing: onboard
command: {height: 0.38, forward: 0.3}
disturbances:
  - {type: push, force: [0, [80, 120], 0], start: [3, 3.4], duration: 0.2}
  - {type: push, force: [[-150, -100], 0, 0], start: [5.5, 5.9], duration: 0.2}
  - {type: push, force: [0, [-100, -60], 0], position: [0.2, 0, 0], start: [8, 8.4], duration: 0.2}
  - {type: push, force: [0, 0, [-220, -140]], position: [-0.1, 0, 0.05], start: [10.5, 10.9], duration: 0.2}
windows: {steady: [3, 14]}
