description: Climb six stairs of 4 to 8 cm at 0.5 m/s
duration: 9
sensing: onboard
command:
  - {start: 0, height: 0.38}
  - {start: 0.5, forward: 0.5, ramp: 1}
disturbances:
  - {type: steps, height: [0.04, 0.08], count: 6, tread: 0.35, distance: [1, 1.3]}
windows: {steady: [2, 9]}
