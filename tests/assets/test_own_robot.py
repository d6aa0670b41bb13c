import shutil
from pathlib import Path

import mujoco
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sirius_bench.assets.loading import load_model, load_robot, robot_files
from sirius_bench.assets.stance import leg_points

pytestmark = pytest.mark.integration

LEGS = ("FL", "FR", "RL", "RR")
NAMELESS = dict(zip(LEGS, ("one", "two", "three", "four"), strict=True))
BLOCK = "".join(f"v {x} {y} {z}\n" for x in (-0.02, 0.02) for y in (-0.02, 0.02) for z in (-0.22, -0.18))


def stance(robot):
    """Return the anchors and feet in stance, which do not depend on the joint conventions."""
    return leg_points(robot, robot.stance_angles.reshape(4, 3))[0]


def knees_forward(robot):
    points = stance(robot)
    return (points[:, 2, 0] > points[:, 1, 0]).tolist()


def test_reads_a_plain_model(dog, assert_same_dynamics):
    path = dog()
    robot = load_robot(path)
    assert robot.name == "dog"
    assert robot.mass == pytest.approx(mujoco.MjModel.from_xml_path(str(path)).body_mass.sum())
    assert (robot.leg_length, robot.foot_radius, robot.stance_height) == pytest.approx((0.4, 0.02, 0.287))
    np.testing.assert_allclose(stance(robot)[1, 3], [0.2, -0.13, -0.267], atol=1e-8)
    assert_same_dynamics(path)


@settings(max_examples=15, deadline=None, derandomize=True, database=None)
@given(
    order=st.permutations(LEGS),
    signs=st.tuples(*[st.sampled_from([1, -1])] * 12),
    hip_ref=st.floats(-1, 1),
    rotation=st.sampled_from(
        [(0, 0, 0), (0, 0, np.pi), (0, 0, np.pi / 2), (-np.pi / 2, 0, 0), (np.pi, 0, 0), (0, 0, 0.7)]
    ),
)
def test_order_axes_zeros_and_frames_make_no_difference(
    dog, assert_same_dynamics, order, signs, hip_ref, rotation
):
    path = dog(order=order, signs=signs, hip_ref=hip_ref, rotation=rotation)
    model = load_model(path)
    assert model.source_joints == tuple(f"{leg}_{joint}" for leg in LEGS for joint in range(3))
    np.testing.assert_allclose(stance(model.robot), stance(load_robot(dog())), atol=1e-7)
    assert_same_dynamics(path)


@pytest.mark.parametrize(
    ("rotation", "description"),
    [(0, None), (np.pi / 2, None), (np.pi, "forward: -x"), (-np.pi / 2, "forward: -y")],
)
def test_unnamed_legs_are_identified_by_position(dog, rotation, description):
    path = dog(description, names=NAMELESS, order=LEGS[::-1], rotation=(0, 0, rotation))
    assert load_model(path).source_joints[::3] == ("one_0", "two_0", "three_0", "four_0")


@pytest.mark.parametrize(
    ("options", "forward"),
    [
        ({"knee_range": "0.5 2.6"}, [True] * 4),
        ({"knee_range": "-3 3"}, [False] * 4),
        ({"knee_range": "-3 3", "description": "knees: Inward"}, [False, False, True, True]),
        (
            {
                "knee_range": "-3 3",
                "extra": f'<keyframe><key qpos="0 0 1 1 0 0 0{" 0 -.5 1" * 2}{" 0 .5 -1" * 2}"/></keyframe>',
            },
            [True, True, False, False],
        ),
    ],
)
def test_knees_bend_as_ranges_description_or_keyframe_say(dog, options, forward):
    assert knees_forward(load_robot(dog(**options))) == forward


def test_stands_higher_if_the_knees_cannot_fold(dog):
    robot = load_robot(dog(knee_range="-1.4 -0.2"))
    assert robot.stance_height > 0.32
    assert robot.stance_angles[2::3].min() > -1.4


@pytest.mark.parametrize(
    ("actuator", "limit"),
    [
        ('<motor joint="{}" gear="-25" ctrlrange="-1 1"/>', 25),
        ('<motor joint="{}" ctrlrange="-30 18"/>', 18),
        ('<position joint="{}" kp="90" ctrlrange="-1 1" forcerange="-33 33"/>', 33),
        ('<position joint="{}" kp="90" gear="2" forcerange="-6 6"/>', 12),
        ('<general joint="{}" gainprm="8" ctrlrange="-2 2" forcerange="-40 40"/>', 16),
    ],
)
def test_any_actuator_becomes_a_torque_motor(dog, actuator, limit):
    model = load_model(dog(actuator=actuator)).spec.compile()
    data = mujoco.MjData(model)
    data.ctrl = [1e3] * 6 + [3] * 6
    mujoco.mj_forward(model, data)
    assert data.qfrc_actuator[6:].tolist() == [limit] * 6 + [3] * 6


def test_limits_may_be_on_the_joints(dog):
    path = dog(actuator="", extra='<default><joint actuatorfrcrange="-14 14"/></default>')
    assert load_robot(path).torque_limits.tolist() == [14] * 12


@pytest.mark.parametrize(
    "options",
    [
        {"foot": '<body pos="0 0 -0.1"><body pos="0 0 -0.1"><geom size="0.02"/></body></body>'},
        {"foot": '<geom type="capsule" size="0.02" fromto="0 0 -0.2 0 0 -0.05"/>'},
        {"foot": '<geom type="capsule" size="0.02" fromto="0 -0.01 -0.2 0 0.01 -0.2"/>'},
        {"foot": '<geom type="box" size="0.02 0.02 0.02" pos="0 0 -0.2"/>'},
        {"foot": '<geom type="cylinder" size="0.02 0.02" pos="0 0 -0.2"/>'},
        {
            "foot": '<geom type="mesh" mesh="foot"/>',
            "extra": f'<asset><mesh name="foot" vertex="{BLOCK.replace("v", "")}"/></asset>',
        },
    ],
)
def test_any_foot_becomes_the_only_sphere_on_the_ground(dog, assert_same_dynamics, options):
    path = dog(**options)
    loaded = load_model(path)
    assert loaded.robot.foot_radius == pytest.approx(0.02, abs=1e-4)
    np.testing.assert_allclose(loaded.robot.feet[0], [0.2, 0.13, -0.4], atol=1e-4)
    spec = loaded.spec
    spec.worldbody.add_geom(type=mujoco.mjtGeom.mjGEOM_PLANE, size=(0, 0, 1), pos=(0, 0, 0.002))
    model = spec.compile()
    data = mujoco.MjData(model)
    data.qpos[7:] = loaded.robot.stance_angles
    mujoco.mj_forward(model, data)
    assert [model.geom(geom).name for geom in data.contact.geom2] == list(loaded.feet)
    assert_same_dynamics(path)


def test_fixed_bodies_join_the_trunk_and_move_its_frame(dog, assert_same_dynamics):
    path = dog(
        on_trunk='<body pos="0.2 0 0.1" euler=".3 .2 1"><geom type="box" size=".1 .2 .3" mass="6.4"/></body>'
    )
    robot = load_robot(path)
    assert robot.trunk_mass == pytest.approx(12.8)
    np.testing.assert_allclose(robot.joint_anchors[0, 0], [0.1, 0.05, -0.05])
    assert_same_dynamics(path)


def test_two_hinges_may_share_a_body(dog, assert_same_dynamics):
    def merge(text):
        for side in ("0.08", "-0.08"):
            text = text.replace(f'<body pos="0 {side} 0">', "")
        return text.replace("</body></body></body>", "</body></body>")

    assert_same_dynamics(dog(edit=merge))


@pytest.mark.parametrize(
    "options",
    [
        {"base": ""},
        {"base": '<joint type="slide" axis="0 0 1"/><joint axis="0 1 0"/>'},
        {"in_world": '<light/><geom type="plane" size="0 0 1"/><body><freejoint/><geom size="0.1"/></body>'},
        {"extra": '<option timestep="0.01" gravity="0 0 -1"/><compiler fusestatic="true"/>', "base": ""},
        {"extra": '<equality><weld body1="base"/></equality>'},
    ],
)
def test_the_models_world_is_dropped(dog, options):
    model, plain = (load_model(path).spec.compile() for path in (dog(**options), dog()))
    assert (model.nv, model.ngeom, model.nlight, model.neq) == (18, plain.ngeom, 0, 0)
    assert (model.opt.timestep, model.opt.gravity[2]) == (0.002, -9.81)
    np.testing.assert_allclose(model.body_mass, plain.body_mass)


def test_a_description_supplies_what_the_model_lacks(dog):
    path = dog(
        Path(__file__).with_name("version1.robot.yaml").read_text(),
        actuator="",
        foot='<site name="?_toe" pos="0 0 -0.25"/>',
        on_trunk='<body><joint name="neck" axis="0 1 0"/><geom size="0.01" pos="0 0 0.2" mass="6.4"/></body>',
        edit=lambda text: text.replace("?_", "{}_").format(*LEGS),
    )
    robot = load_robot(path)
    assert (robot.name, robot.stance_height, robot.foot_radius) == ("rex", 0.25, 0.03)
    assert robot.torque_limits.tolist() == [10, 11, 12] * 4
    np.testing.assert_allclose(robot.feet[0], [0.1, 0.13, -0.45], atol=1e-9)


def test_a_description_elsewhere_names_its_model(dog, tmp_path):
    (tmp_path / "mine.yaml").write_text(f"model: {dog()}\nstance_height: 0.3")
    assert load_robot(tmp_path / "mine.yaml").stance_height == 0.3


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_the_listed_files_are_all_that_a_model_needs(dog, tmp_path, encoding):
    assets = (
        '<compiler meshdir="parts"/><asset><mesh file="foot.obj"/><!-- <mesh file="old.obj"/> é --></asset>'
    )
    body = dog(foot='<geom type="mesh" mesh="foot"/>', extra=assets)
    folder = body.parent
    body.write_text(body.read_text(), encoding=encoding, newline="\r\n")
    (folder / "parts").mkdir()
    for name in ("foot.obj", "old.obj"):
        (folder / "parts" / name).write_text(BLOCK)
    (folder / "scene.xml").write_text('<mujoco><include file="dog.xml"/></mujoco>', encoding=encoding)
    (folder / "scene.robot.yaml").write_text("name: shipped", encoding=encoding)
    files = [file.relative_to(folder) for file in robot_files(folder / "scene.xml")]
    assert list(map(str, files)) == ["scene.xml", "scene.robot.yaml", "dog.xml", "parts/foot.obj"]
    (tmp_path / "parts").mkdir()
    for file in files:
        shutil.move(folder / file, tmp_path / file)
    assert load_robot(tmp_path / "scene.xml").name == "shipped"


def test_an_edited_file_is_read_again(dog):
    path = dog()
    assert load_robot(path) is load_robot(str(path))
    path.write_text(path.read_text().replace("-20 20", "-5 5"))
    assert load_robot(path).torque_limits.max() == 5


@pytest.mark.parametrize(
    "options",
    [
        {
            "knee_range": "0.5 2.6",
            "signs": (1, -1, -1) * 2 + (-1, 1, 1) * 2,
            "hip_ref": 0.5,
            "rotation": (0, 0, 2),
        },
        {"knee_range": "-3 3", "description": "knees: inward", "order": LEGS[::-1]},
    ],
)
def test_an_unusual_robot_trots_forward(dog, episode, options):
    row = episode("mpc", dog(**options), duration=2, command={"forward": 0.3})
    assert row["status"] == "ok"
    assert row["height_mae"] < 0.005
    assert row["velocity_mae"] < 0.08
