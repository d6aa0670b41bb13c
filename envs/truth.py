"""The layout of `info["truth"]`: what really happened, which no controller sees."""

import numpy as np

LOAD_JOINTS = 8
"""Room for the joints of swinging and sliding payloads, two for each."""

TRUTH = np.dtype(
    [
        ("time", "f8"),
        ("height", "f8"),  # of the trunk's own CoM, along the normal of the ground
        ("roll", "f8"),  # against the ground
        ("pitch", "f8"),  # against the ground, positive nose down
        ("yaw", "f8"),  # unwrapped
        ("height_command", "f8"),
        ("yaw_command", "f8"),  # the initial yaw plus the integral of the commanded rate
        ("position", "f8", (3,)),  # of the trunk's CoM, world frame
        ("velocity", "f8", (3,)),  # of the trunk's CoM, heading frame
        ("yaw_rate", "f8"),
        ("velocity_command", "f8", (3,)),  # forward, lateral, yaw rate
        ("torques", "f8", (12,)),  # as applied during the tick that just ended
        ("joint_velocities", "f8", (12,)),
        ("saturated", "f8"),  # 1 if any motor was asked for its limit or more
        ("foot_forces", "f8", (4,)),  # normal to the ground
        ("slip", "f8"),  # mean sliding speed of the loaded feet
        ("mass", "f8"),  # with payloads
        ("external_force", "f8", (3,)),  # world frame
        ("external_torque", "f8", (3,)),  # world frame, about the trunk's CoM
        ("qpos", "f8", (19,)),  # the trunk body's position and quaternion, then the joint angles
        ("load_qpos", "f8", (LOAD_JOINTS,)),  # the joints of moving payloads
        ("ground_origin", "f8", (3,)),  # a point of the ground's mean plane, world frame
        ("contact_command", "f8", (4,)),  # 1 where the commanded gait has the foot down
        ("gait", "f8", (6,)),  # as in the observation
        ("foot_heights", "f8", (4,)),  # of each sole over the ground beneath it
        ("roll_command", "f8"),
        ("pitch_command", "f8"),
        ("temperatures", "f8", (12,)),  # of the windings, °C. All 0 without a thermal model
    ]
)
"""View a row, or a stack of rows, with `rows.view(TRUTH)`. Every field is float64, in SI units."""

TRUTH_SIZE = TRUTH.itemsize // 8

SHOWN = ("time", "qpos", "load_qpos", "external_force", "external_torque", "ground_origin")
"""The fields that `SiriusBeltEnv.show` reads. The traces of every release have them."""
