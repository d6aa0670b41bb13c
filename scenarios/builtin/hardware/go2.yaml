# The joint values were fitted by `sirius-bench joints` to the first half of a real Go2 log: see docs/hardware.md.
# Lists are ordered abduction, hip, knee, for FL, FR, RL and RR. Delays, gain limits, heat and variation are estimates, as in `realistic`.
version: 1
description: A Unitree Go2, with joints fitted to a log of a real one
base: realistic
reference: {mass: 15.21, leg_length: 0.426}
joints:
  armature: [0.00977, 0.00549, 0.0178]  # measured
  dry_friction: [0.227, 0.173, 0.741, 0.172, 0.144, 0.371, 0.116, 0.124, 1.07, 0.196, 0.228, 0.546]  # measured
  viscous_friction: [0.165, 0.0912, 0.202]  # measured
  encoder_step: [3.0e-5, 3.0e-5, 1.6e-5]  # measured
motors:
  no_load_speed: [30, 30, 15.7]  # estimated: Unitree's stated speeds
  corner: 0.45  # estimated: Unitree's curve for the hips, flat to 13.5 rad/s
  driving_torque: 0.85  # estimated: 20.2 of 23.7 N·m on that curve
