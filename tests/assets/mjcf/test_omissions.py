"""Whatever changes a model's dynamics in MuJoCo is simulated, or named in a note."""

import mujoco
import pytest

from sirius_bench.assets import robot_notes
from sirius_bench.assets.loading import load_model

pytestmark = pytest.mark.integration

MOTOR = '<motor joint="{{}}" ctrlrange="-20 20" {}/>'
TENDON = '<tendon><fixed name="belt" {}><joint joint="FL_1" coef="1"/></fixed></tendon>'
ROPE = '<tendon><spatial name="rope" stiffness="9"><site site="hook"/><site site="sky"/></spatial></tendon>'


def on_hips(attributes):
    return {"edit": lambda text: text.replace('damping="0.1"', attributes)}


def test_quadratic_damping_gives_mujocos_torque(dog):
    model = load_model(dog(**on_hips('damping=".1 .05"'))).spec.compile()
    data = mujoco.MjData(model)
    data.joint("FL_hip").qvel = 10
    mujoco.mj_forward(model, data)
    assert data.joint("FL_hip").qfrc_passive[0] == pytest.approx(-6)


@pytest.mark.parametrize(
    "options",
    [
        on_hips('damping=".1 .05 .02"'),
        on_hips('stiffness="1 2 3" springref="0.2"'),
        on_hips('springdamper="0.3 0.7"'),
        {"actuator": MOTOR.format('gear="-2" damping=".01 .02 .03"')},
    ],
)
def test_nonlinear_springs_and_dampers_act_as_in_mujoco(dog, assert_same_dynamics, options):
    assert_same_dynamics(path := dog(**options))
    assert "controllers are not told" in " ".join(robot_notes(path))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"extra": TENDON.format('stiffness="5"')}, "tendons (belt)"),
        ({"extra": TENDON.format('damping="0 1"')}, "tendons (belt)"),
        ({"extra": TENDON.format('range="-1 1"')}, "tendons (belt)"),
        ({"extra": ROPE, "on_trunk": '<site name="hook"/>', "in_world": '<site name="sky"/>'}, "(rope)"),
        ({"extra": '<equality><weld name="stand" body1="base"/></equality>'}, "constraints (stand)"),
        ({"extra": '<option viscosity="0.1" gravity="0 0 -1.6"/>'}, "(viscosity, gravity)"),
        ({"extra": '<option><flag damper="disable"/></option>'}, "(damper)"),
        (
            {"edit": lambda text: text.replace('name="base"', 'name="base" gravcomp="1"')},
            "compensation (base)",
        ),
        ({"base": '<joint name="root" type="free" damping="2"/>'}, "the trunk (root)"),
        (on_hips('range="-2 2" solreflimit="0.2 1"'), "joint limits (FL_1"),
        (on_hips('frictionloss="1" solreffriction="0.2 1"'), "dry joint friction (FL_1"),
        (on_hips('stiffness="3" springyield="1"'), "`springyield` (FL_1"),
        ({"on_trunk": '<geom name="pad" size=".01" adhesion="5"/>'}, "`adhesion` (pad)"),
        ({"actuator": MOTOR.format('delay="0.01" nsample="8"')}, "delay of actuators"),
        ({"actuator": '<general joint="{}" ctrlrange="-20 20" dyntype="filter"/>'}, "dynamics and delay"),
        ({"actuator": '<position joint="{}" kp="30" forcerange="-20 20"/>'}, "gains of servos"),
        (
            {"actuator": '<general joint="{}" ctrlrange="-20 20" biastype="affine" biasprm="0 0 -.5"/>'},
            "dependence on angle and speed",
        ),
        ({"actuator": '<motor joint="{}" ctrlrange="-20 30"/>'}, "weaker direction"),
        (
            {"on_trunk": '<site name="s"/>', "extra": '<actuator><motor name="jet" site="s"/></actuator>'},
            "single joint (jet)",
        ),
        ({"edit": lambda text: text.replace('size="0.02" pos', 'size="0.03" pos', 1)}, "0.02 to 0.03 m"),
    ],
)
def test_what_is_left_out_is_named(dog, options, words):
    assert words in " ".join(robot_notes(dog(**options)))


def test_what_does_not_act_on_the_robot_gets_no_note(dog):
    prop = '<body name="prop" gravcomp="1"><joint damping="1"/><geom size=".1"/></body>'
    extra = TENDON.format("") + '<equality><weld body1="prop"/></equality><option timestep="0.001"/>'
    assert robot_notes(dog(in_world=prop, extra=extra)) == robot_notes("go2") == []
