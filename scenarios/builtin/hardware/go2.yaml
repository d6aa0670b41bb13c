version: 1
description: A Unitree Go2, with joints fitted to a log of a real one
base: realistic
reference: {mass: 15.2, leg_length: 0.426}
joints:
  armature: [0.016, 0.018, 0.042]
  dry_friction: [0.22, 0.2, 0.5]
  viscous_friction: [0.25, 0.24, 0.47]
  encoder_step: [3.0e-5, 3.0e-5, 1.6e-5]
motors:
  no_load_speed: [30, 30, 15.7]
  driving_torque: 0.85
