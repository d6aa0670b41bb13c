description: Trot at 0.6 m/s up a kerb of 5 to 8 cm, and down another
duration: 9
sensing: onboard
command:
  - {start: 0, height: 0.38}
  - {start: 0.5, forward: 0.6, ramp: 1}
disturbances:
  - {type: steps, height: [0.05, 0.08], distance: [1, 1.3]}
  - {type: steps, height: [-0.08, -0.05], distance: [2.7, 3]}
windows: {steady: [2, 9]}
