# armav-plus, and armav-plus with each extension or reflex disabled.
controllers:
  - {controller: armav-plus}
  - {label: four channels, controller: armav-plus, settings: {horizontal: false}}
  - {label: no mass identification, controller: armav-plus, settings: {identify_mass: false}}
  - {label: no jump detection, controller: armav-plus, settings: {learning: {jump_gain: 0}}}
  - {label: no joint torque limits, controller: armav-plus, settings: {mpc: {joint_limits: false}}}
  - {label: no foothold shift, controller: armav-plus, settings: {foot_gain: 0}}
  - {label: no duty factor, controller: armav-plus, settings: {raise_duty: false}}
  - {label: no friction adaptation, controller: armav-plus, settings: {slip_speed: null}}
  - {label: no velocity weight, controller: armav-plus, settings: {mpc: {velocity_weight: 1}}}
  - {label: no sway protection, controller: armav-plus, settings: {rocking: null}}
  - {label: no delay compensation, controller: armav-plus, settings: {delay: {compensate: false}}}
  - {label: no joint PD, controller: armav-plus, settings: {delay: {swing_servo: 0, stance_servo: 0}}}
  - {label: no push recovery, controller: armav-plus, settings: {balance: {recover: false}}}
  - {label: no skidding, controller: armav-plus, settings: {balance: {skid_speed: 100}}}
  - {label: no push filter, controller: armav-plus, settings: {balance: {forget: false}}}
  - {label: no stumble recovery, controller: armav-plus, settings: {footing: {feel: false}}}
