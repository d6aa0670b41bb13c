description: Turn left and right at 1 rad/s while trotting at 1 to 1.2 m/s, then spin on the spot
duration: 11
sensing: onboard
command:
  - {start: 0, height: 0.38}
  - {start: 1, forward: [1, 1.2], ramp: 1}
  - {start: [2.5, 2.9], yaw_rate: 1, ramp: 0.2}
  - {start: [4.5, 4.9], yaw_rate: -1, ramp: 0.4}
  - {start: [6.5, 6.9], yaw_rate: 1, ramp: 0.4}
  - {start: 8.5, forward: 0, yaw_rate: -1.5, ramp: 0.6}
windows: {steady: [2, 11]}
