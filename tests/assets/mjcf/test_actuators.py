"""Torque limits of every kind of actuator, against closed-form values and a simulated stall test."""

import mujoco
import numpy as np
import pytest

from sirius_bench.assets import InputError, load_robot, robot_notes
from sirius_bench.assets.mjcf import drives

pytestmark = pytest.mark.integration

JOINTS = [f"{leg}_{joint}" for leg in ("FL", "FR", "RL", "RR") for joint in range(3)]
DC = '<dcmotor joint="{0}" resistance="0.5" motorconst="0.1" gear="9" '
MODES = (
    '<motor joint="{0}" ctrlrange="-40 40"/><position joint="{0}" kp="500" forcerange="-30 30" group="1"/>'
    '<velocity joint="{0}" kv="5" forcerange="-20 20" group="2"/>'
)
TENDONS = "".join(
    f'<fixed name="{name}" actuatorfrclimited="true" actuatorfrcrange="-7 7">'
    f'<joint joint="{name}" coef="2"/></fixed>'
    for name in JOINTS
)
HEAD = '<body><joint name="neck" type="ball"/><geom size="0.02"/></body>'


def stall_torque(path):
    """Simulate the torque on a joint that is too heavy to move, in the weaker direction."""
    model = mujoco.MjModel.from_xml_path(str(path))
    model.dof_armature[:], model.opt.gravity[:] = 1e12, 0
    torques = []
    for control in (1e5, -1e5):
        data = mujoco.MjData(model)
        data.ctrl[:] = control
        mujoco.mj_step(model, data, 200)
        torques.append(data.joint("FL_2").qfrc_actuator[0])
    return min(max(torques), -min(torques))


@pytest.mark.parametrize(
    ("actuator", "extra", "limit"),
    [
        (DC + 'ctrlrange="-24 24"/>', "", 43.2),
        (DC + 'ctrlrange="-24 24" saturation="4 0 0"/>', "", 36),
        (DC + 'ctrlrange="-24 24" saturation="0 30 0"/>', "", 27),
        (DC + 'ctrlrange="-24 24" inductance="0.002 0"/>', "", 43.2),
        (DC + 'ctrlrange="-24 24" inductance="0.002 0" saturation="4 0 900"/>', "", 36),
        (DC + 'ctrlrange="-24 24" thermal="1 1e9 0 0.004 20 70"/>', "", 36),
        (DC + 'ctrlrange="-24 24" lugre="100 1 0.1 0.2 0.1" cogging="0.3 6 0"/>', "", 43.2),
        (DC + 'ctrlrange="-3 3" input="ff"/>', "", 27),
        (DC + 'input="pos vel ff" controller="50 1 1 100 1 20"/>', "", 36),
        (DC + 'input="vel" controller="0 0 1 0 0 0" saturation="3 0 0"/>', "", 27),
        (DC + 'input="none"/><motor joint="{0}" ctrlrange="-25 25"/>', "", 25),
        ('<dcmotor joint="{0}" nominal="24 40 30" ctrlrange="-24 24"/>', "", 40),
        ('<pid joint="{0}" kp="50" kv="1" ki="2" input="pos vel ff" forcerange="-31 31"/>', "", 31),
        ('<intvelocity joint="{0}" kp="900" actrange="-3 3" forcerange="-32 32"/>', "", 32),
        ('<general joint="{0}" dyntype="filter" dynprm=".01" gainprm="30" ctrlrange="-1 1"/>', "", 30),
        (
            '<general joint="{0}" dyntype="filterexact" dynprm=".01" ctrlrange="-50 50" actrange="-22 22"/>',
            "",
            22,
        ),
        (
            '<general joint="{0}" dyntype="integrator" gainprm="9" ctrlrange="-20 20" actrange="-3 3"/>',
            "",
            27,
        ),
        ('<general joint="{0}" gainprm="30" biastype="affine" biasprm="4 0 -1" ctrlrange="-1 1"/>', "", 26),
        ('<general joint="{0}" gaintype="affine" gainprm="28 0 -1" ctrlrange="-1 1"/>', "", 28),
        ('<general joint="{0}" gainprm="-10" ctrlrange="-2 4" forcerange="-25 50"/>', "", 20),
        ('<cylinder joint="{0}" area="0.01" timeconst="0.01" ctrlrange="-2400 2400"/>', "", 24),
        (
            '<motor joint="{0}" ctrlrange="-20 20" forcerange="-35 35"/>',
            '<option><flag clampctrl="disable"/></option>',
            35,
        ),
        ('<motor joint="{0}" ctrlrange="-20 20" delay="0.01" nsample="5"/>', "", 20),
        ('<motor joint="{0}" ctrlrange="0 20"/><motor joint="{0}" ctrlrange="-21 0"/>', "", 20),
        (MODES, '<option actuatorgroupdisable="1 2"/>', 40),
        (MODES, '<option actuatorgroupdisable="0 2"/>', 30),
        (MODES, '<default><joint actuatorfrcrange="-45 45"/></default>', 45),
        ('<motor tendon="{0}" gear="1.5" ctrlrange="-9 9"/>', f"<tendon>{TENDONS}</tendon>", 21),
    ],
    ids=lambda value: str(value)[-45:],
)
def test_the_limit_is_the_torque_that_mujoco_delivers(dog, actuator, extra, limit):
    path = dog(actuator=actuator, extra=extra)
    np.testing.assert_allclose(load_robot(path).torque_limits, limit)
    assert stall_torque(path) == pytest.approx(limit, rel=0.01)


def test_a_plugin_actuator_uses_its_force_range(dog):
    plugin = '<extension><plugin plugin="mujoco.pid"/></extension>'
    actuator = (
        '<plugin joint="{}" plugin="mujoco.pid" forcerange="-29 29"><config key="kp" value="9"/></plugin>'
    )
    assert load_robot(dog(actuator=actuator, extra=plugin)).torque_limits.tolist() == [29] * 12


def test_actuators_that_add_up_are_mentioned(dog):
    assert "add up to 90 N·m" in robot_notes(dog(actuator=MODES))[0]
    assert robot_notes(dog(actuator=MODES, extra='<option actuatorgroupdisable="1 2"/>')) == []


def test_an_actuator_with_three_outputs_does_not_shift_the_indices(dog):
    path = dog(
        "lock: {neck: 0}",
        on_trunk=HEAD,
        actuator='<motor joint="{}" gear="4" ctrlrange="-6 6" armature="0.001"/>',
        edit=lambda text: text.replace("<actuator>", '<actuator><orientation joint="neck" kp="1"/>'),
    )
    robot = load_robot(path)
    assert robot.torque_limits.tolist() == [24] * 12
    np.testing.assert_allclose(robot.armature, [0.016, 0.016, 0.026] * 4)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"extra": '<option><flag actuation="disable"/></option>'}, "<option> disables"),
        ({"extra": '<option><flag clampctrl="disable"/></option>'}, "no torque limit"),
        ({"actuator": DC + "/>"}, "no torque limit"),
        ({"actuator": '<general joint="{}" dyntype="integrator" ctrlrange="-20 20"/>'}, "no torque limit"),
        ({"actuator": '<general joint="{}" gaintype="user" ctrlrange="-20 20"/>'}, "no torque limit"),
        ({"actuator": '<muscle joint="{}" force="50" lengthrange="-3 3"/>'}, "no torque limit"),
        ({"actuator": '<motor joint="{}" ctrlrange="0 20"/>'}, "one direction"),
        (
            {
                "extra": '<tendon><fixed name="belt"><joint joint="FL_1" coef="1"/>'
                '<joint joint="FL_2" coef="1"/></fixed></tendon>'
                '<actuator><motor tendon="belt" ctrlrange="-9 9"/></actuator>'
            },
            "linkage.*FL_1, FL_2",
        ),
    ],
)
def test_an_unknown_limit_is_refused_with_a_hint(dog, options, message):
    with pytest.raises(InputError, match=f"{message}.*torque_limits"):
        load_robot(dog(**options))
    assert load_robot(dog("torque_limits: [20, 21, 22]", **options)).torque_limits[2] == 22


def test_the_cross_check_detects_a_wrong_limit(dog, monkeypatch):
    monkeypatch.setattr(drives, "force_range", lambda *_: np.array([-33.0, 33.0]))
    with pytest.raises(InputError, match=r"limit of 33 N·m, but MuJoCo delivers 20\b"):
        load_robot(dog())


@pytest.mark.parametrize("joint", ["door", "FL_2"])
def test_only_a_tendon_on_the_legs_couples_them(dog, joint):
    path = dog(
        in_world='<body><joint name="door" type="slide"/><geom size=".1"/></body>',
        extra=f'<tendon><fixed name="d"><joint joint="{joint}" coef="1"/></fixed></tendon>'
        '<equality><tendon tendon1="d"/></equality>',
    )
    if joint == "door":
        assert load_robot(path).mass == load_robot(dog()).mass
    else:
        with pytest.raises(InputError, match="couples"):
            load_robot(path)
