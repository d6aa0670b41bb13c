description: Trot in place under a sinusoidal vertical force of 40 N
duration: 16
sensing: onboard
disturbances:
  - {type: periodic_force, force: [0, 0, 40], frequency: 1.3}
