description: The paper's 8 kg trot, for a sweep over motor strength
duration: 40
command: {height: 0.38}
gait: {type: trot, period: 0.36, duty: 0.5}
disturbances:
  - {type: payload, mass: 8, size: [0.2, 0.15, 0.1], position: [0, 0, 0.1], start: 1, ramp: 1}
  - {type: weak_motors, strength: 1.0, limit: 1.0}
windows: {steady: [10, 40]}
