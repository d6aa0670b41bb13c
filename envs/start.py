"""The state in which an episode begins: standing at the commanded height, varied a little by the seed."""

import math

import mujoco
import numpy as np

from ..assets.kinematics import leg_geometry, leg_kinematics
from ..assets.loading import standing_angles
from ..common.arrays import Array
from ..common.kernels.vectors import rotation_from_quaternion, turn
from .terrain.ground import BENEATH, MEAN_NORMAL
from .world import World

# Half-widths of uniform perturbations.
HEIGHT = 0.001  # m
TILT = 0.005  # rad, roll and pitch
VELOCITY = 0.01  # m/s, each axis
FOOT_PLACEMENT = 0.005  # m, forward and sideways

ITERATIONS = 6


def stand(world: World, height: float, yaw: float, rng: np.random.Generator) -> None:
    """Put the robot on its feet above the origin, level with the ground, heading exactly along `yaw`."""
    robot, data, ground, relief = world.robot, world.data, world.ground, world.relief
    geometry, angles = leg_geometry(robot), data.qpos[7:19]
    feet, jacobians, axes = np.empty((4, 3)), np.empty((4, 3, 3)), np.empty((4, 3, 3))
    angles[:] = standing_angles(robot, height)
    leg_kinematics(geometry, angles, feet, jacobians, axes)
    targets = feet.copy()
    targets[:, :2] += rng.uniform(-FOOT_PLACEMENT, FOOT_PLACEMENT, (4, 2))
    height += rng.uniform(-HEIGHT, HEIGHT)
    tilt = rng.uniform(-TILT, TILT, 2)
    data.qvel[:3] = turn(yaw, rng.uniform(-VELOCITY, VELOCITY, 3))

    if relief:
        data.qpos[3:7] = _level_with(ground.plane[1], yaw, tilt)
        _beneath_feet(world, height)
    # On bumps the ground underfoot depends on where the feet are, so trunk and legs are placed in turns.
    for _ in range(ITERATIONS):
        raised = relief is not None and relief.raised
        point, normal = (relief if relief and raised else ground).plane[:2]
        data.qpos[:3] = (height + point @ normal) * (np.array([0, 0, 1 / normal[2]]) if raised else normal)
        data.qpos[3:7] = _level_with(normal, yaw, tilt)
        rotation = np.array(rotation_from_quaternion(data.qpos[3:7]))
        for leg, (point, normal) in enumerate(_beneath_feet(world, height)):
            gap = (data.qpos[:3] + rotation @ targets[leg] - point) @ normal - robot.foot_radius
            targets[leg, 2] -= gap / (rotation[:, 2] @ normal)
        # Damped Newton steps, which stay bounded where a leg is nearly straight.
        normal_matrices = jacobians @ jacobians.transpose(0, 2, 1) + 1e-6 * np.eye(3)
        step = np.linalg.solve(normal_matrices, jacobians @ (targets - feet)[..., None]).ravel()
        angles[:] = np.clip(angles + np.clip(step, -0.3, 0.3), *robot.joint_ranges.T)
        leg_kinematics(geometry, angles, feet, jacobians, axes)
    _beneath_feet(world, height)
    mujoco.mj_forward(world.model, data)


def _beneath_feet(world: World, height: float) -> list[Array]:
    """A point and the normal of the surface on which each foot is to stand."""
    surfaces = world.ground.beneath_feet(world.data)
    if world.relief:
        world.relief.begin(world.data, height)
        if world.relief.raised:
            return [world.relief.plane[[BENEATH + leg, MEAN_NORMAL]] for leg in range(4)]
    return surfaces


def _level_with(normal: Array, yaw: float, tilt: Array) -> Array:
    """The quaternion that heads along `yaw`, with z along `normal` but for `tilt` in roll and pitch."""
    x, y, z = turn(-yaw, normal)
    quaternion = np.empty(4)
    mujoco.mju_euler2Quat(quaternion, [tilt[0] - math.asin(y), tilt[1] + math.atan2(x, z), yaw], "XYZ")
    return quaternion
