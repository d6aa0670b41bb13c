"""A small quadruped, written as MJCF in whichever way a test asks for, and a check against its source."""

import mujoco
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sirius_bench.assets.loading import load_model

CORNERS = {"FL": (1, 1), "FR": (1, -1), "RL": (-1, 1), "RR": (-1, -1)}


def quadruped(
    order=tuple(CORNERS),
    names=None,
    knee_range="-2.6 -0.5",
    signs=(1,) * 12,
    hip_ref=0.0,
    foot='<geom size="0.02" pos="0 0 -0.2"/>',
    actuator='<motor joint="{}" ctrlrange="-20 20"/>',
    base="<freejoint/>",
    rotation=(0, 0, 0),
    on_trunk="",
    in_world="",
    extra="",
):
    """Thigh and calf are 0.2 m. `rotation` rotates the parts in the trunk body; the robot stays upright."""
    names = names or {leg: leg for leg in CORNERS}
    legs = motors = ""
    for index, leg in enumerate(order):
        (x, y), name, (a, b, c) = CORNERS[leg], names[leg], signs[3 * index : 3 * index + 3]
        low, high = sorted(c * float(end) for end in knee_range.split())
        motors += "".join(actuator.format(f"{name}_{joint}") for joint in (2, 0, 1))
        legs += f"""
        <body pos="{0.2 * x} {0.05 * y} 0"><joint name="{name}_0" axis="{a} 0 0" range="-0.8 0.8"/>
          <geom size="0.04"/>
          <body pos="0 {0.08 * y} 0"><joint name="{name}_1" axis="0 {b} 0" ref="{hip_ref}" damping="0.1"/>
            <geom type="capsule" size="0.02" fromto="0 0 0 0 0 -0.2"/>
            <body pos="0 0 -0.2"><joint name="{name}_2" axis="0 {c} 0" range="{low} {high}" armature="0.01"/>
              <geom type="capsule" size="0.01" fromto="0 0 0 0 0 -0.15"/>{foot}
        </body></body></body>"""
    rotation = Rotation.from_rotvec(rotation)
    inner, outer = (" ".join(map(str, r.as_quat(scalar_first=True))) for r in (rotation, rotation.inv()))
    return f"""<mujoco model="dog"><compiler angle="radian"/>
    <worldbody>{in_world}
      <body name="base" pos="1 2 0.5" quat="{outer}">{base}<frame quat="{inner}">
        <geom type="box" size="0.2 0.08 0.05"/>{on_trunk}{legs}
      </frame></body>
    </worldbody><actuator>{motors}</actuator>{extra}</mujoco>"""


@pytest.fixture(scope="session")
def dog(tmp_path_factory):
    """Write `quadruped(**options)` to a new folder, after `edit`, with an optional description."""

    def write(description=None, edit=str, **options):
        path = tmp_path_factory.mktemp("dog") / "dog.xml"
        path.write_text(edit(quadruped(**options)))
        if description is not None:
            path.with_name("dog.robot.yaml").write_text(description)
        return path

    return write


@pytest.fixture(scope="session")
def assert_same_dynamics():
    """Our rebuilt model must respond to torques as MuJoCo's own reading of the file does, in free fall."""

    def check(path):
        loaded, rng = load_model(path), np.random.default_rng(0)
        angles = loaded.robot.stance_angles + rng.uniform(-0.1, 0.1, 12)
        speeds, torques = rng.normal(size=(2, 12))
        accelerations = []
        for model, names in (
            (mujoco.MjModel.from_xml_path(str(path)), loaded.source_joints),
            (loaded.build(visual=False).compile(), loaded.joints),
        ):
            flags = mujoco.mjtDisableBit
            model.opt.disableflags = int(flags.mjDSBL_CONSTRAINT) | int(flags.mjDSBL_ACTUATION)
            data = mujoco.MjData(model)
            for name, *state in zip(names, angles, speeds, torques, strict=True):
                joint = data.joint(name)
                joint.qpos, joint.qvel, joint.qfrc_applied = state
            mujoco.mj_forward(model, data)
            accelerations.append([data.joint(name).qacc[0] for name in names])
        np.testing.assert_allclose(accelerations[1], accelerations[0], rtol=1e-4, atol=1e-3)

    return check


@pytest.fixture(scope="session")
def episode():
    """The metrics of the second half of one episode, with the controller's default settings."""

    def run(controller, robot, **scenario):
        from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
        from sirius_bench.benchmarks.runner.episode import simulate
        from sirius_bench.scenarios import load_scenario

        scenario = load_scenario({"robot": str(robot), **scenario})
        return simulate(scenario, parse_specs([controller])[0], 0).rows[0]

    return run
