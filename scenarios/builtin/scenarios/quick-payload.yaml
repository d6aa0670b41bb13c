description: Trot in place while 6 kg is added
duration: 5
command: {height: 0.38}
disturbances:
  - {type: payload, mass: 6, start: 0.5, ramp: 0.5}
windows: {steady: [3, 5]}
