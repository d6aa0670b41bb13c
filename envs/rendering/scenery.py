"""Visual elements without physical effect: lights, sky, floor texture, camera and wrench arrows."""

import mujoco
import numpy as np

from ...assets.model import RobotModel
from ...assets.robot import Robot
from ...common.arrays import Array
from ...common.constants import GRAVITY

CAMERA = "follow"


def add_scenery(spec: mujoco.MjSpec, robot: Robot) -> None:
    """Add the materials `floor` and `bumps`, lights, and the camera named by `CAMERA`."""
    kinds, patterns = mujoco.mjtTexture, mujoco.mjtBuiltin
    sky = {"type": kinds.mjTEXTURE_SKYBOX, "builtin": patterns.mjBUILTIN_GRADIENT, "width": 32, "height": 192}
    spec.add_texture(name="sky", rgb1=(0.62, 0.74, 0.88), rgb2=(0.95, 0.96, 0.98), **sky)
    tiles = {"type": kinds.mjTEXTURE_2D, "builtin": patterns.mjBUILTIN_CHECKER, "width": 128, "height": 128}
    spec.add_texture(name="tiles", rgb1=(0.66, 0.68, 0.71), rgb2=(0.58, 0.60, 0.64), **tiles)
    floor = spec.add_material(name="floor", texuniform=True, texrepeat=(2, 2), specular=0)
    floor.textures[mujoco.mjtTextureRole.mjTEXROLE_RGB] = "tiles"
    spec.add_material(name="bumps", rgba=(0.66, 0.6, 0.5, 1), specular=0)

    spec.visual.headlight.ambient, spec.visual.headlight.diffuse = (0.35, 0.35, 0.35), (0.35, 0.35, 0.35)
    spec.visual.quality.shadowsize = 2048
    spec.stat.extent = 4 * robot.leg_length
    trunk, follows = spec.body(RobotModel.trunk), mujoco.mjtCamLight.mjCAMLIGHT_TRACK
    sun = mujoco.mjtLightType.mjLIGHT_DIRECTIONAL
    trunk.add_light(type=sun, mode=follows, pos=(1, -1, 2), dir=(-1, 1, -2), diffuse=(0.6, 0.6, 0.6))
    place = [robot.leg_length * along for along in (1.4, -2.4, 0.6)]
    trunk.add_camera(name=CAMERA, mode=follows, pos=place, xyaxes=(2.4, 1.4, 0, -0.145, 0.25, 1))


def draw_wrench(scene: mujoco.MjvScene, position: Array, wrench: Array, robot: Robot) -> None:
    """Draw the force as a red arrow and the torque as a blue one. Length grows with √magnitude.

    Args:
        scene: The scene to add to.
        position: (3,), start of the arrows, m, world frame.
        wrench: (6,), force (N) and torque (N·m), world frame.
        robot: Sets the scale of the arrows.
    """
    weight, leg = robot.mass * GRAVITY, robot.leg_length
    for vector, colour in (
        (wrench[:3] / weight, (0.9, 0.1, 0.1, 1)),
        (wrench[3:] / (weight * leg), (0.1, 0.3, 0.9, 1)),
    ):
        size = float(np.linalg.norm(vector))
        if size > 1e-3 and scene.ngeom < scene.maxgeom:
            geom, arrow = scene.geoms[scene.ngeom], mujoco.mjtGeom.mjGEOM_ARROW
            length = leg * min(0.6 + 3 * size**0.5, 5)  # MuJoCo draws an arrow at half the given length.
            mujoco.mjv_initGeom(
                geom, arrow, np.zeros(3), np.zeros(3), np.zeros(9), np.array(colour, np.float32)
            )
            mujoco.mjv_connector(geom, arrow, 0.025 * leg, position, position + length * vector / size)
            scene.ngeom += 1
