# Our locomotion stack with the gains and the force cost of MIT's Cheetah-Software, which is the likely origin
# of the paper's baseline. To judge the paper's simulation claims on each pair of controllers:
#
#     sirius-bench run nominal mass-error payload-8kg -c examples/mit-gains.yaml --seeds 3
#
# The values are from github.com/mit-biomimetics/Cheetah-Software at commit c71c5a1. None was tuned.
#   [1] ConvexMPCLocomotion.cpp    [2] config/mc-mit-ctrl-user-parameters.yaml    [3] WBC_Ctrl.cpp
# SolverMPC.cpp multiplies both the state cost and the force cost by 2, and its solver halves them again. Its
# weights therefore mean the same as ours. They are for a 9 kg robot, and apply unscaled to Sirius-Belt here.
# With --robot they are scaled from Sirius-Belt, like all settings of the stack.
#
# These parts of MIT's controller have no setting here, and stay as in `mpc`:
# - The horizon is 12 steps of 30 ms, as in the paper, and not 10 of 26 ms. The scenario sets the gait.
# - Mass, inertia and the force limit follow from the robot. MIT's limit of 120 N a foot could not carry it.
# - The stance is centred below the CoM. MIT centres it below the hips, and its lateral Raibert term is near zero.
# - The foot gains also act on stance feet, and the swing trajectory is ours.
# - MIT's integral terms on height, roll and pitch are missing. They act only while the robot travels.
controllers:
  - label: mit
    controller: mpc
    settings: &mit
      mpc: &costs
        tilt_weight: 0.25  # [1] Q, as are the next seven
        yaw_weight: 10
        position_weight: 2
        height_weight: 50
        tilt_rate_weight: 0
        yaw_rate_weight: 0.3
        velocity_weight: 0.2
        height_rate_weight: 0.1
        force_weight: 4.0e-5  # [1] alpha
        force_cost: whole  # SolverMPC.cpp: qH and qg have no reference force
        friction: 0.4  # [1] setup_problem
      wbc:
        tilt_stiffness: 100  # [2] Kp_ori
        tilt_damping: 10  # [2] Kd_ori
        body_stiffness: 100  # [2] Kp_body
        body_damping: 10  # [2] Kd_body
        foot_stiffness: 500  # [2] Kp_foot
        foot_damping: 10  # [2] Kd_foot
        joint_stiffness: 3  # [2] Kp_joint
        joint_damping: 0.2  # [2] Kd_joint, hip and knee
        abduction_damping: 1  # [2] Kd_joint, abduction
        body_weight: 0.1  # [3] _W_floating, with _W_rf = 1
        tilt_weight: 0.1  # [3] likewise
      stepping:
        swing_height: 0.06  # [1] setHeight
        velocity_gain: 0.03  # [1] pfx_rel and pfy_rel
  - {label: mit-armav, controller: armav, settings: *mit}

  # The force weight times (9 / 23.7)², so that carrying its own weight costs Sirius-Belt as much as MIT's robot.
  - label: mit-scaled
    controller: mpc
    settings: &scaled
      <<: *mit
      mpc: {<<: *costs, force_weight: 5.768e-6}
  - {label: mit-scaled-armav, controller: armav, settings: *scaled}
