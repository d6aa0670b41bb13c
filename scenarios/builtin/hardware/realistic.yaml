# No data on delay, friction or heating are published for Sirius-Belt, so every value is an estimate.
# docs/hardware.md gives the sources. Lists of three are ordered abduction, hip, knee.
version: 1
description: Delay, friction, encoders, a torque-speed curve and motors that warm up, as estimated for Sirius-Belt
reference: {mass: 23.7, leg_length: 0.54}
sensing: onboard
command_delay: 0.006  # estimated: with sensor_delay, the low end of the 10 to 30 ms that training set-ups assume
sensor_delay: 0.004  # estimated
solve_time: 0.006  # estimated: ten times our slowest solves on a server, for a small onboard computer
joints:
  dry_friction: [0.3, 0.3, 0.45]  # estimated: 1% of the torque limit, as fitted to a Go2
  viscous_friction: [0.1, 0.1, 0.2]  # estimated: Unitree's value for the Go2, doubled for the knee's extra gearing
  encoder_step: [6.0e-5, 6.0e-5, 4.0e-5]  # estimated: as measured on a Go1, which has similar gear ratios
drivers:
  max_kp: 500  # estimated: the range of the MIT-style CAN protocol, which many drivers use
  max_kd: 5  # estimated: likewise
motors:
  no_load_speed: [45, 45, 30]  # estimated: Sirius-Belt's stated 45 rad/s, with the knee geared 9:1 instead of 6:1
  corner: 0.45  # estimated: the Go2's data, 13.5 of 30 rad/s
heat:
  continuous_torque: 0.5  # estimated: the AK80-6's data, 6 of 12 N·m
  derating_temperature: 115  # estimated: the winding limit in the M-BLUE model of a T-Motor
  max_temperature: 125  # estimated: the limit in Katz's driver
  winding_time: 17.4  # estimated: M-BLUE's 16.3 J/K × 1.07 K/W
  case_time: 993  # estimated: M-BLUE's 512 J/K × 1.94 K/W
  winding_share: 0.355  # estimated: M-BLUE's 1.07 of 3.01 K/W
variation:
  friction: 0.2  # estimated
  speed: 0.05  # estimated
  heating: 0.1  # estimated
