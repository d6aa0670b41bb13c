# armav-plus, and armav-plus without each of its ideas.
controllers:
  - {controller: armav-plus}
  - {label: four channels, controller: armav-plus, settings: {horizontal: false}}
  - {label: no mass, controller: armav-plus, settings: {identify_mass: false}}
  - {label: no detection, controller: armav-plus, settings: {learning: {jump_gain: 0}}}
  - {label: no joint limits, controller: armav-plus, settings: {mpc: {joint_limits: false}}}
  - {label: no footholds, controller: armav-plus, settings: {foot_gain: 0}}
  - {label: no duty, controller: armav-plus, settings: {raise_duty: false}}
  - {label: no grip, controller: armav-plus, settings: {slip_speed: null}}
  - {label: no velocity weight, controller: armav-plus, settings: {mpc: {velocity_weight: 1}}}
  - {label: no sway guard, controller: armav-plus, settings: {rocking: null}}
  - {label: no prediction, controller: armav-plus, settings: {delay: {compensate: false}}}
  - {label: no servo, controller: armav-plus, settings: {delay: {swing_servo: 0, stance_servo: 0}}}
  - {label: no recovery, controller: armav-plus, settings: {balance: {recover: false}}}
  - {label: no skid, controller: armav-plus, settings: {balance: {skid_speed: 100}}}
  - {label: no forgetting, controller: armav-plus, settings: {balance: {forget: false}}}
  - {label: no footing, controller: armav-plus, settings: {footing: {feel: false}}}
