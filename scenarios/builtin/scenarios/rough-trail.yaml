description: Carry 5 kg over bumps of 6 to 10 cm, which become soft halfway
duration: 14
sensing: onboard
command:
  - {start: 0, height: 0.38}
  - {start: 1.5, forward: 0.4, ramp: 1}
gait: {type: trot, duty: 0.6}
disturbances:
  - {type: rough_ground, height: [0.06, 0.1], wavelength: 0.6}
  - {type: soft_ground, stiffness: [12000, 25000], start: 7}
  - {type: payload, mass: 5, start: 0.5, ramp: 1}
windows: {steady: [3, 14]}
