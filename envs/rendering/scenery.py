"""What is only there to be looked at: lights, sky, the floor's pattern and a camera on the robot."""

import mujoco

from ...assets.model import RobotModel
from ...assets.robot import Robot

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
