description: Trot under one push near the limit of the baseline MPC, on a Go2 with its fitted hardware
duration: 6
robot: go2
sensing: onboard
hardware: go2
command: {forward: [0, 0.6], ramp: 0.5}
disturbances:
  - type: push
    velocity: [[2, 4], 0, 0]  # chosen from episodes of mpc alone, so that it survives some and not others
    angle: [-3.14, 3.14]
    position: [[-0.1, 0.1], [-0.04, 0.04], [-0.02, 0.04]]
    start: [3, 3.32]  # any phase of the gait
    duration: [0.05, 0.4]
  - {type: friction, value: [0.5, 1]}
windows: {steady: [5, 6]}
