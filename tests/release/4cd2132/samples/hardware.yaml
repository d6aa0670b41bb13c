version: 1
description: Every key of version 1
base: realistic
reference: {mass: 20, leg_length: 0.5}
sensing: onboard
contact: rigid
command_delay: 0.004
sensor_delay: 0.002
solve_time: 0.004
joints: {armature: [0.01, 0.01, 0.02], dry_friction: 0.2, viscous_friction: [0.1, 0.1, 0.15], encoder_step: 5.0e-5}
motors: {no_load_speed: [40, 40, 25], corner: 0.4, driving_torque: 0.9}
heat:
  continuous_torque: 0.45
  derating_temperature: 110
  max_temperature: 120
  protection: trip
  winding_time: 15
  case_time: 900
  winding_share: 0.3
  ambient_temperature: 30
  initial_temperature: [40, 50]
variation: {friction: 0.1, speed: 0.02, heating: 0.05}
