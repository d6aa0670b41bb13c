"""URDFs as they are published. Pinocchio's URDF reader is the reference."""

import re
import shutil

import mujoco
import numpy as np
import pinocchio
import pytest

from sirius_bench.assets import InputError, load_robot, robot_notes
from sirius_bench.assets.loading import load_model, robot_files
from sirius_bench.benchmarks.runner.run_plan import apply_overrides
from sirius_bench.scenarios import load_scenario

pytestmark = pytest.mark.integration

BOX = '<box size="0.36 0.16 0.08"/>'
BALL = '<collision><geometry><sphere radius="0.02"/></geometry></collision>'
TETRAHEDRON = "v 0 0 0\nv .1 0 0\nv 0 .1 0\nv 0 0 .1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"


def inertial(mass, moments, products=0, rpy="0 0 0"):
    xx, yy, zz = moments
    return (
        f'<inertial><origin xyz="0 0 -0.04" rpy="{rpy}"/><mass value="{mass}"/><inertia ixx="{xx}" '
        f'iyy="{yy}" izz="{zz}" ixy="{products}" ixz="{products}" iyz="{products}"/></inertial>'
    )


def fixed(name, content, parent="trunk", xyz="0 0 0"):
    return (
        f'<link name="{name}">{content}</link><joint name="to_{name}" type="fixed"><parent link="{parent}"/>'
        f'<child link="{name}"/><origin xyz="{xyz}"/></joint>'
    )


def quadruped(trunk=BOX, on_trunk="", foot=BALL, effort='effort="25"', rpy="0 0 0", extra=""):
    """12.6 kg, with thigh and calf of 0.2 m."""
    text = f'<link name="trunk">{inertial(7, (0.02, 0.08, 0.09), 0.001, rpy)}{on_trunk}'
    text += f"<collision><geometry>{trunk}</geometry></collision></link>"
    for leg, x, y in (("FL", 1, 1), ("FR", 1, -1), ("RL", -1, 1), ("RR", -1, -1)):
        parent = "trunk"
        for link, mass, xyz, axis, low, high in (
            ("hip", 0.5, f"{0.18 * x} {0.05 * y} 0", "1 0 0", -0.8, 0.8),
            ("thigh", 0.7, f"0 {0.08 * y} 0", "0 1 0", -1, 3),
            ("calf", 0.2, "0 0 -0.2", "0 1 0", -2.7, -0.5),
        ):
            name = f"{leg}_{link}"
            text += f"""<link name="{name}">{inertial(mass, (0.004, 0.004, 0.0006), 0, rpy)}</link>
            <joint name="{name}" type="revolute"><parent link="{parent}"/><child link="{name}"/>
            <origin xyz="{xyz}"/><axis xyz="{axis}"/><limit lower="{low}" upper="{high}" {effort}
            velocity="9"/></joint>"""
            parent = name
        text += fixed(f"{leg}_foot", foot, parent, "0 0 -0.2")
    return f'<?xml version="1.0"?>\n<robot name="box">{text}{extra}</robot>'


@pytest.fixture
def urdf(tmp_path):
    def write(edit=str, name="box.urdf", encoding="utf-8", **options):
        path = tmp_path / "src/box_description/urdf" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(edit(quadruped(**options)), encoding=encoding)
        return path

    return write


def notes(path):
    return " ".join(robot_notes(path))


@pytest.mark.parametrize("rpy", ["0 0 0", "0.3 -0.5 1.1"])
def test_the_dynamics_are_those_that_pinocchio_reads(urdf, rpy):
    path = urdf(rpy=rpy, extra=fixed("shell", f"<collision><geometry>{BOX}</geometry></collision>"))
    loaded, reference = (
        load_model(path),
        pinocchio.buildModelFromUrdf(str(path), pinocchio.JointModelFreeFlyer()),
    )
    assert loaded.robot.mass == pytest.approx(12.6) and "have no mass" in notes(path)
    model, pose = loaded.spec.compile(), pinocchio.neutral(reference)
    data = mujoco.MjData(model)
    data.qpos[7:] = pose[7:] = loaded.robot.stance_angles
    mujoco.mj_forward(model, data)
    ours = np.zeros((18, 18))
    mujoco.mj_fullM(model, data, ours)
    theirs = pinocchio.crba(reference, reference.createData(), pose)
    np.testing.assert_allclose(
        np.linalg.inv(ours)[6:, 6:], np.linalg.inv(theirs)[6:, 6:], rtol=1e-4, atol=1e-3
    )


@pytest.mark.parametrize(
    ("name", "file"),
    [
        ("package://box_description/meshes/trunk.obj", "src/box_description/meshes/trunk.obj"),
        ("package://renamed/meshes/trunk.obj", "src/box_description/meshes/trunk.obj"),
        ("package://parts/trunk.obj", "src/parts/trunk.obj"),
        ("file://$(find box_description)/meshes/trunk.obj", "src/box_description/meshes/trunk.obj"),
        ("file:///home/author/box/meshes/trunk.obj", "src/box_description/meshes/trunk.obj"),
        ("..\\meshes\\trunk.obj", "src/box_description/meshes/trunk.obj"),
        ("package://box_description/meshes/trunk.dae", "src/box_description/meshes/trunk.obj"),
    ],
)
def test_meshes_are_found_and_listed_among_the_robot_files(urdf, tmp_path, name, file):
    path = urdf(trunk=f'<mesh filename="{name}"/>')
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text(TETRAHEDRON)
    assert robot_files(path) == [path, tmp_path / file]
    shutil.move(tmp_path / "src", tmp_path / "moved")
    assert len(load_model(tmp_path / "moved/box_description/urdf/box.urdf").meshes) == 1


def test_a_package_may_be_on_the_ros_path(urdf, tmp_path, monkeypatch):
    (tmp_path / "opt/share/parts").mkdir(parents=True)
    (tmp_path / "opt/share/parts/trunk.obj").write_text(TETRAHEDRON)
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "opt"))
    assert len(load_model(urdf(trunk='<mesh filename="package://parts/trunk.obj"/>')).meshes) == 1


VISUAL = '<visual><geometry><mesh filename="{}"/></geometry><material name="a"/><material name="b"/></visual>'
SHOWN = '<mujoco><compiler discardvisual="false"/></mujoco>'
FLOATING = (
    '<link name="odom"/><joint name="j" type="floating"><parent link="odom"/><child link="trunk"/></joint>'
)


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"on_trunk": VISUAL.format("skin.dae")}, "Visual meshes.*skin.dae"),
        ({"on_trunk": VISUAL.format("lost.stl"), "extra": SHOWN}, "Visual meshes.*lost.stl"),
        ({"trunk": '<mesh filename="skin.dae"/>'}, "Collision meshes that MuJoCo cannot read.*skin.dae"),
        ({"trunk": '<mesh filename="junk.stl"/>'}, "Collision meshes that MuJoCo cannot read.*junk.stl"),
        ({"trunk": '<mesh filename="package://a/lost.stl"/>'}, "missing.*lost.stl"),
        ({"extra": fixed("marker", inertial(1e-6, [1e-6] * 3, 1e-6))}, "repaired.*marker"),
        ({"extra": fixed("marker", inertial(1e-6, (1e-7, 1e-7, 1e-6)))}, "repaired.*marker"),
        ({"extra": fixed("marker", inertial(1e-6, [1] * 3))}, "repaired.*marker"),
        ({"extra": fixed("marker", inertial(0, [-1] * 3))}, "repaired.*marker"),
        ({"extra": FLOATING + "<gazebo><sensor:camera/><!-- a -- b --></gazebo>"}, ""),
        ({"encoding": "utf-16", "name": "BOX.URDF"}, ""),
        ({"name": "box.xml"}, ""),
        ({"edit": lambda text: text.replace("<limit", '<axis xyz="0 0 1"/><limit')}, ""),
    ],
)
def test_repairs_are_reported_and_do_not_change_the_robot(urdf, options, note):
    plain, path = load_robot(urdf(name="plain.urdf")), urdf(**options)
    for name in ("skin.dae", "junk.stl"):
        path.with_name(name).write_text("<COLLADA/>")
    robot = load_robot(path)
    for field in ("trunk_mass", "trunk_inertia", "link_inertias", "feet", "torque_limits", "stance_angles"):
        np.testing.assert_allclose(getattr(robot, field), getattr(plain, field), atol=1e-5)
    assert re.search(note, notes(path))


@pytest.mark.parametrize(
    "foot", ["", '<collision><geometry><mesh filename="foot.dae"/></geometry></collision>']
)
def test_a_foot_without_a_shape_stays_at_its_link(urdf, foot):
    plain, path = load_robot(urdf(name="plain.urdf")), urdf(foot=foot)
    np.testing.assert_allclose(load_robot(path).feet, plain.feet)
    assert "sphere as the foot (FL_foot" in notes(path)


@pytest.mark.parametrize("effort", ['effort="1000"', 'effort="0"', ""])
def test_placeholder_limits_become_typical_ones_unless_overridden(urdf, effort):
    path = urdf(effort=effort)
    assert load_robot(path).torque_limits.tolist() == [30] * 12  # 0.6 × 12.6 kg × g × 0.4 m
    assert re.search("placeholders.*torque_limits.*box.robot.yaml", notes(path))
    path.with_name("box.robot.yaml").write_text("torque_limits: [20, 20, 24]")
    assert load_robot(path.with_name("box.robot.yaml")).torque_limits[2] == 24
    assert "placeholders" not in notes(path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "a.urdf.xacro", "extra": "<xacro:leg/>"}, r"xacro \S+a\.urdf\.xacro -o \S+/a\.urdf`"),
        ({"effort": 'effort="${most}"'}, r"xacrodoc \S+box\.urdf -o \S+box-expanded\.urdf"),
        (
            {"edit": lambda text: text.replace("</joint>", '<mimic joint="FR_hip"/></joint>', 1)},
            "couples",
        ),
        ({"edit": lambda text: text.replace('value="7"', 'value="-7"')}, "link 'trunk' has <mass"),
        ({"edit": lambda text: text[:900]}, r"line \d+: broken XML"),
        ({"extra": fixed("lamp", "", "roof")}, "'roof', which is missing"),
        ({"extra": fixed("FL_calf", "")}, "two joints lead to"),
        ({"extra": "<a>" * 99}, "limit of 50"),
        ({"effort": 'effort="1"'}, "too weak.*torque_limits"),
    ],
)
def test_refusals_name_the_file_and_the_fix(urdf, options, message):
    path = urdf(**options)
    with pytest.raises(InputError, match=message) as refusal:
        load_robot(path)
    assert str(path) in str(refusal.value)


def test_scaling_reports_repairs_and_warns_of_an_excessive_load(urdf):
    loaded = {"duration": 5, "disturbances": [{"type": "payload", "mass": [0, 6], "start": 1}]}
    strong, weak = urdf(name="strong.urdf"), urdf(effort='effort="10.5"')

    def notes(scenario, robot):
        return "\n".join(apply_overrides(load_scenario(scenario), robot, None)[1])

    note = notes(loaded, strong)
    assert "have no mass" in note and "Warning" not in note
    assert re.search(r"3\.19 kg is beyond its torque limits.*knee", notes(loaded, weak))
    assert "Warning" not in notes(loaded | {"gait": "stand"}, weak)


@pytest.mark.parametrize(
    ("old", "new", "joint", "expected"),
    [('lower="-2.7" upper="-0.5"', 'lower="-2.6"', 2, [-2.6, 0]), ('lower="-1" ', "", 1, [0, 3])],
)
def test_a_limit_that_is_left_out_is_zero_as_in_urdfdom(urdf, old, new, joint, expected):
    path = urdf(lambda text: text.replace(old, new))
    reference = pinocchio.buildModelFromUrdf(str(path))
    assert [reference.lowerPositionLimit[joint], reference.upperPositionLimit[joint]] == expected
    assert load_robot(path).joint_ranges[joint].tolist() == expected
    assert "left out is 0" in notes(path)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("<limit", '<dynamics damping="0.1" armature="0.02"/><limit', "friction (armature)"),
        ("<limit", '<safety_controller k_velocity="1"/><limit', "<safety_controller> (FL_hip"),
        ("</robot>", "<gazebo><springStiffness>3</springStiffness></gazebo></robot>", "(springStiffness)"),
        ('"to_FL_foot" type="fixed"', '"to_FL_foot" type="floating"', "held rigid (to_FL_foot)"),
    ],
)
def test_joint_data_that_are_not_simulated_are_named(urdf, old, new, words):
    assert words in notes(urdf(lambda text: text.replace(old, new)))


def test_a_rotation_as_a_quaternion_is_not_taken_for_no_rotation(urdf):
    with pytest.raises(InputError, match=r"link 'trunk'.*`rpy`"):
        load_robot(urdf(lambda text: text.replace('rpy="0 0 0"', 'quat_xyzw="0 0 1 0"', 1)))
