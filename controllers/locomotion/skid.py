"""Beyond the speed that stepping keeps up with: slide on all four feet, low, and with the legs out ahead.

The WBC takes a standing foot to be at rest, so it is set aside, and the drivers hold the posture.
"""

import math

from ...assets.kinematics import leg_kinematics
from ...assets.robot import Robot
from ...common.constants import CONTROL_STEP, GRAVITY
from ...common.drivers import ANGLE, KD, KP, SPEED, TORQUE
from ...common.kernels.jit import kernel
from ...common.kernels.vectors import add, dot, put, scale, sub, unrotate, vector
from ..error_model import HORIZON
from .algebra import clip, joint_motion, rows, shorten
from .blocks import LINEAR, NORMAL, of_leg
from .records import Record, record, zeros
from .settings import BalanceSettings, Scale


def new_skid(robot: Robot, settings: BalanceSettings, size: Scale) -> Record:
    stiffness = settings.skid_stiffness * robot.mass * GRAVITY * robot.leg_length
    return record(
        gains=[stiffness, 0.06 * size.time * stiffness],
        lowest=settings.skid_height * robot.stance_height,
        lean=settings.skid_lean * size.length,
        quickness=4.0 * size.time,  # m/s, at which the feet move into place
        active=0,
        angles=zeros(12),  # the targets, and the legs' kinematics there
        feet=zeros(4, 3),
        jacobians=zeros(4, 3, 3),
        axes=zeros(4, 3, 3),
    )


@kernel
def start_skid(stack: Record) -> None:
    skid = stack.skid
    skid.active = True
    for joint in range(12):
        skid.angles[joint] = stack.sensed.joint_positions[joint]


@kernel
def _weight(stack: Record) -> float:
    """With the load that an error model has found or forecasts."""
    weight = stack.rigid_body.loaded[LINEAR, LINEAR][NORMAL, NORMAL] * GRAVITY
    for wrench in stack.plan.wrenches[:]:
        weight -= wrench[LINEAR][NORMAL] / HORIZON
    return weight


@kernel
def hold_posture(stack: Record) -> None:
    """Replace the WBC's torques and its command."""
    skid, sensed, wbc, footholds = stack.skid, stack.sensed, stack.wbc, stack.footholds
    leg_kinematics(stack.body.geometry[:], skid.angles[:], skid.feet[:], skid.jacobians[:], skid.axes[:])
    forward, left, _ = unrotate(rows(stack.body.rotation[:]), vector(sensed.linear_velocity))
    ahead = scale(1 / max(math.hypot(forward, left), 1e-6), (forward, left, 0.0))
    own, weight = stack.rigid_body.mass * GRAVITY, _weight(stack)
    height = skid.lowest + (sensed.height - skid.lowest) * min(1.0, max(0.0, weight / own - 1))
    up = stack.body.rotation[2]
    lean = sub(scale(skid.lean, ahead), scale(height, (up[0], up[1], 0.0)))  # Also the way it tips.
    for leg in range(4):
        place = (
            footholds.stance[leg, 0],
            footholds.width * footholds.stance[leg, 1],
            stack.body.foot_radius - height,
        )
        way = scale(CONTROL_STEP / 0.025, sub(add(place, lean), vector(skid.feet[leg])))
        way = shorten(way, skid.quickness * CONTROL_STEP)
        move = shorten(joint_motion(rows(skid.jacobians[leg]), way), 0.05)
        put(skid.angles[of_leg(leg)], add(vector(skid.angles[of_leg(leg)]), move))
        force = scale(
            weight / 4 * sensed.foot_contacts[leg], sub((0.0, 0.0, 1.0), scale(stack.horizon.friction, ahead))
        )
        for part in range(3):
            joint, command = 3 * leg + part, wbc.command
            command[ANGLE, joint], command[SPEED, joint] = skid.angles[joint], move[part] / CONTROL_STEP
            command[KP, joint], command[KD, joint] = skid.gains[0], skid.gains[1]
            torque = command[TORQUE, joint] = -dot(vector(skid.jacobians[leg, part]), force)
            torque += skid.gains[0] * (skid.angles[joint] - sensed.joint_positions[joint])
            torque += skid.gains[1] * (command[SPEED, joint] - sensed.joint_velocities[joint])
            wbc.torques[joint] = clip(torque, stack.body.torque_limits[joint])
