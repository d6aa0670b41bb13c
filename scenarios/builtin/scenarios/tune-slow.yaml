description: Trot in place under a slow vertical force
duration: 8
sensing: onboard
command: {height: 0.37}
disturbances:
  - {type: periodic_force, force: [0, 0, [35, 55]], frequency: [0.3, 0.6]}
windows: {steady: [3, 8]}
