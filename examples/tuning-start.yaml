# Starting points for the tuning of the built-in defaults. docs/results.md gives the command.
controllers:
  - controller: armav
    settings:
      learning.window: 130
      learning.mean_gain: 0.14
      learning.ridge: 15
      learning.cross_ridge: 300
      learning.input_ridge: 1.5
  - controller: mpc-tuned
    settings:
      mpc.height_weight: 3000
      mpc.velocity_weight: 1
      wbc.body_stiffness: 600
      wbc.body_damping: 30
      wbc.body_weight: 30
      wbc.tilt_weight: 10
  - controller: integral
    settings:
      height_gain: 0.6
      tilt_gain: 0.5
      yaw_gain: 0.3
  - controller: repetitive
    settings:
      mean_gain: 0.3
      table_gain: 0.2
  - controller: observer
    settings:
      tilt_gain: 0.24
      yaw_gain: 0.62
      horizontal_gain: 0.2
      height_gain: 0.91
  - controller: l1
    settings:
      predictor_gain: 1
      adaptation: 1
      state_adaptation: 0.19
      angular_bandwidth: 11
      horizontal_bandwidth: 19
      height_bandwidth: 100
  - controller: inertial-id
    settings:
      mass_drift: 0.2
      moment_drift: 0.001
  - controller: rff
    settings:
      angular_rate: 0.75
      horizontal_rate: 0.25
      height_rate: 0.4
      state_spread: 1
      input_spread: 0.1
