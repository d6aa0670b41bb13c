"""Layout of the ground truth in `info["truth"]`. Metrics use it, and controllers never see it."""

import numpy as np

LOAD_JOINTS = 8
"""Maximum number of joints of swinging and sliding payloads, at two per payload."""

TRUTH = np.dtype(
    [
        ("time", "f8"),
        ("height", "f8"),  # of the trunk CoM, along the ground normal
        ("roll", "f8"),  # relative to the ground
        ("pitch", "f8"),  # relative to the ground, positive nose down
        ("yaw", "f8"),  # unwrapped
        ("height_command", "f8"),
        ("yaw_command", "f8"),  # the initial yaw plus the integral of the commanded rate
        ("position", "f8", (3,)),  # of the trunk's CoM, world frame
        ("velocity", "f8", (3,)),  # of the trunk's CoM, heading frame
        ("yaw_rate", "f8"),
        ("velocity_command", "f8", (3,)),  # forward, lateral, yaw rate
        ("torques", "f8", (12,)),  # as applied during the tick that just ended
        ("joint_velocities", "f8", (12,)),
        ("saturated", "f8"),  # 1 if any requested torque reached its motor's limit
        ("foot_forces", "f8", (4,)),  # ground reaction forces, normal component
        ("slip", "f8"),  # mean sliding speed of the loaded feet
        ("mass", "f8"),  # with payloads
        ("external_force", "f8", (3,)),  # world frame
        ("external_torque", "f8", (3,)),  # world frame, about the trunk's CoM
        ("qpos", "f8", (19,)),  # the trunk body's position and quaternion, then the joint angles
        ("load_qpos", "f8", (LOAD_JOINTS,)),  # the joints of moving payloads
        ("ground_origin", "f8", (3,)),  # a point of the ground's mean plane, world frame
        ("contact_command", "f8", (4,)),  # 1 where the commanded gait has the foot in stance
        ("gait", "f8", (6,)),  # as in the observation
        ("foot_heights", "f8", (4,)),  # of each sole above the ground under it
        ("roll_command", "f8"),
        ("pitch_command", "f8"),
        ("temperatures", "f8", (12,)),  # of the windings, °C. All 0 without a thermal model
        ("body_contact", "f8"),  # 1 while the trunk, a hip or a thigh touches the ground
        ("torque_limits", "f8", (12,)),  # the most that each motor could give, in the requested direction
        ("obstacle_force", "f8", (4,)),  # horizontal force of each foot and shin against a riser or block
    ]
)
"""View a row, or a stack of rows, with `rows.view(TRUTH)`. Every field is float64, in SI units."""

TRUTH_SIZE = TRUTH.itemsize // 8

REPLAY_FIELDS = ("time", "qpos", "load_qpos", "external_force", "external_torque", "ground_origin")
"""Fields that `SiriusBeltEnv.show` reads. The traces of every release have them."""
