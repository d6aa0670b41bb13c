description: Trot forward with 4 to 7 kg, a little off centre, on realistic hardware
duration: 8
sensing: onboard
hardware: realistic
command: {height: 0.39, forward: [0.3, 0.5]}
disturbances:
  - {type: payload, mass: [4, 7], position: [[-0.04, 0.04], [-0.02, 0.02], 0.1], start: 0.5, ramp: 1}
windows: {steady: [3, 8]}
