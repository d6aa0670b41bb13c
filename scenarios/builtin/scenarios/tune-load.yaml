description: Trot forward while 9 to 16 kg is added, slightly off centre
duration: 8
sensing: onboard
command: {height: 0.39, forward: 0.25}
gait: {type: trot, period: 0.38, duty: 0.65}
disturbances:
  - {type: payload, mass: [9, 16], position: [[-0.05, 0.05], [-0.02, 0.02], 0.11], start: 0.5, ramp: 2}
windows: {steady: [4, 8]}
