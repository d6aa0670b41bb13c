description: Load 20 kg, then trot forward at 0.3 m/s, with onboard sensing
duration: 20
sensing: onboard
command:
  - {start: 0, height: 0.40}
  - {start: 6, forward: 0.3, ramp: 1}
# On two feet the knees can support a total mass of about 40 kg at this height, so the duty factor is raised to 2/3.
gait: {type: trot, period: 0.36, duty: 0.6667}
disturbances:  # steel plates
  - {type: payload, mass: 20, size: [0.2, 0.16, 0.08], position: [0, 0, 0.09], start: 1, ramp: 3}
windows: {steady: [10, 20]}
