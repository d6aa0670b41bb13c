description: Carry 6 kg with sensor noise, bias and delay, and actuator delay
duration: 12
sensing: onboard
command:
  - {start: 0, height: 0.38}
  - {start: 2, forward: 0.3, ramp: 1}
disturbances:
  - {type: payload, mass: 6, start: 0.5, ramp: 1}
  - {type: sensor_noise, orientation: 0.002, gyro: 0.03, accelerometer: 0.5, joint_position: 0.001, joint_velocity: 0.2}
  - {type: sensor_bias, gyro: [[-0.01, 0.01], [-0.01, 0.01], 0], accelerometer: [0, 0, [-0.15, 0.15]]}
  - {type: sensor_delay, delay: [0.004, 0.008]}
  - {type: action_delay, delay: [0.004, 0.008]}
windows: {steady: [4, 12]}
