description: Turn on the spot under a slow force at the rear of the trunk, on realistic hardware
duration: 8
sensing: onboard
hardware: realistic
command: {height: 0.38, yaw_rate: 0.3}
gait: {type: trot, period: 0.38, duty: 0.55}
disturbances:
  - {type: periodic_force, force: [5, 5, [25, 40]], position: [-0.06, 0, 0], frequency: [0.4, 0.9]}
windows: {steady: [3, 8]}
