description: Trot under one push near the limit of the baseline MPC, on realistic hardware
duration: 6
sensing: onboard
hardware: realistic
command: {height: 0.38, forward: [0, 0.6], ramp: 0.5}
disturbances:
  - type: push
    velocity: [[1.5, 3], 0, 0]  # chosen from episodes of mpc alone, so that it survives some and not others
    angle: [-3.14, 3.14]
    position: [[-0.12, 0.12], [-0.05, 0.05], [-0.03, 0.05]]
    start: [3, 3.36]  # any phase of the gait
    duration: [0.05, 0.4]
  - {type: friction, value: [0.5, 1]}
windows: {steady: [5, 6]}
