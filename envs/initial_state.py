"""Initial state of an episode: standing at the commanded height, with small random perturbations."""

import math

import mujoco
import numpy as np

from ..assets.kinematics import leg_geometry, leg_kinematics
from ..assets.loading import standing_angles
from ..common.arrays import Array
from ..common.kernels.vectors import rotate_z, rotation_from_quaternion
from .terrain.ground import BENEATH, MEAN_NORMAL
from .world import World

# Half-widths of uniform perturbations.
HEIGHT = 0.001  # m
TILT = 0.005  # rad, roll and pitch
VELOCITY = 0.01  # m/s, each axis
FOOT_PLACEMENT = 0.005  # m, forward and sideways

ITERATIONS = 6


def stand(world: World, height: float, yaw: float, rng: np.random.Generator) -> None:
    """Place the robot on its feet above the origin, parallel to the ground.

    Args:
        world: The simulation, whose `data` is set.
        height: Height of the trunk CoM above the ground, m.
        yaw: Heading, rad. It is not perturbed.
        rng: ScenarioSource of the perturbations.
    """
    robot, data, ground, terrain_height = world.robot, world.data, world.ground, world.terrain_height
    geometry, angles = leg_geometry(robot), data.qpos[7:19]
    feet, jacobians, axes = np.empty((4, 3)), np.empty((4, 3, 3)), np.empty((4, 3, 3))
    angles[:] = standing_angles(robot, height)
    leg_kinematics(geometry, angles, feet, jacobians, axes)
    targets = feet.copy()
    targets[:, :2] += rng.uniform(-FOOT_PLACEMENT, FOOT_PLACEMENT, (4, 2))
    height += rng.uniform(-HEIGHT, HEIGHT)
    tilt = rng.uniform(-TILT, TILT, 2)
    data.qvel[:3] = rotate_z(yaw, rng.uniform(-VELOCITY, VELOCITY, 3))

    if terrain_height:
        data.qpos[3:7] = _orientation_on(ground.plane[1], yaw, tilt)
        _surfaces_under_feet(world, height)
    # On uneven terrain the ground plane depends on the footholds, so alternate between trunk and legs.
    for _ in range(ITERATIONS):
        on_solid = terrain_height is not None and terrain_height.on_solid
        point, normal = (terrain_height if terrain_height and on_solid else ground).plane[:2]
        data.qpos[:3] = (height + point @ normal) * (np.array([0, 0, 1 / normal[2]]) if on_solid else normal)
        data.qpos[3:7] = _orientation_on(normal, yaw, tilt)
        rotation = np.array(rotation_from_quaternion(data.qpos[3:7]))
        for leg, (point, normal) in enumerate(_surfaces_under_feet(world, height)):
            gap = (data.qpos[:3] + rotation @ targets[leg] - point) @ normal - robot.foot_radius
            targets[leg, 2] -= gap / (rotation[:, 2] @ normal)
        # Damped Newton steps, which stay bounded where a leg is nearly straight.
        normal_matrices = jacobians @ jacobians.transpose(0, 2, 1) + 1e-6 * np.eye(3)
        step = np.linalg.solve(normal_matrices, jacobians @ (targets - feet)[..., None]).ravel()
        angles[:] = np.clip(angles + np.clip(step, -0.3, 0.3), *robot.joint_ranges.T)
        leg_kinematics(geometry, angles, feet, jacobians, axes)
    _surfaces_under_feet(world, height)
    mujoco.mj_forward(world.model, data)


def _surfaces_under_feet(world: World, height: float) -> list[Array]:
    """Return a point and the normal (2, 3) of the surface on which each foot will stand."""
    surfaces = world.ground.surfaces_under_feet(world.data)
    if world.terrain_height:
        world.terrain_height.initialise(world.data, height)
        if world.terrain_height.on_solid:
            return [world.terrain_height.plane[[BENEATH + leg, MEAN_NORMAL]] for leg in range(4)]
    return surfaces


def _orientation_on(normal: Array, yaw: float, tilt: Array) -> Array:
    """Return the quaternion with heading `yaw` and z along `normal`, offset by `tilt` (roll, pitch; rad)."""
    x, y, z = rotate_z(-yaw, normal)
    quaternion = np.empty(4)
    mujoco.mju_euler2Quat(quaternion, [tilt[0] - math.asin(y), tilt[1] + math.atan2(x, z), yaw], "XYZ")
    return quaternion
