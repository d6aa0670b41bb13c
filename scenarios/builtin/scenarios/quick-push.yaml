description: Trot forward with onboard sensing, under a lateral push
duration: 5
sensing: onboard
command: {height: 0.38, forward: 0.3}
disturbances:
  - {type: push, force: [0, [30, 50], 0], start: 3, duration: 0.2}
windows: {steady: [2, 5]}
