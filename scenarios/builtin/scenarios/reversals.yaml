description: Reverse within 0.4 s at 1 m/s forward and backward, then at 0.5 m/s sideways
duration: 11
sensing: onboard
command:
  - {start: 0, height: 0.38}
  - {start: 1, forward: 1, ramp: 1}
  - {start: [3, 3.4], forward: -1, ramp: 0.4}
  - {start: [5, 5.4], forward: 1, ramp: 0.4}
  - {start: 7, forward: 0, lateral: 0.5, ramp: 0.6}
  - {start: [9, 9.4], lateral: -0.5, ramp: 0.4}
windows: {steady: [2, 11]}
