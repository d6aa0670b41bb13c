"""`contact: own`, against plain MuJoCo and closed forms."""

import mujoco
import numpy as np
import pytest
from numpy.testing import assert_allclose

from sirius_bench.assets.loading import robot_files
from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.runner.episode import simulate
from sirius_bench.scenarios import load_scenario

pytestmark = pytest.mark.integration

OWN = {"hardware": "own-contact"}
SOFT = 'priority="1" condim="6" friction="0.4 0.02 0.01" solimp="0.015 1 0.031" margin="0.001"'
FLOOR = '<geom name="floor" type="plane" size="0 0 1" {}/>'
LEVEL, BLOCKS = {"type": "rough_ground", "height": 0}, {"type": "steps", "height": 0.05, "distance": -3}


@pytest.fixture
def robot(tmp_path):
    def write(foot=SOFT, floor="", pair=""):
        text = robot_files("sirius-belt")[0].read_text().replace('class="foot"/>', f'class="foot" {foot}/>')
        text = text.replace("<worldbody>", f"<contact>{pair}</contact><worldbody>{floor}")
        (tmp_path / "mine.xml").write_text(text)
        return str(tmp_path / "mine.xml")

    return write


def depths(sim):
    return -sim.run(3)["foot_heights"][-1]


@pytest.mark.parametrize(
    ("foot", "floor", "pair"),
    [
        ("", "", ""),
        (SOFT, "", ""),
        (
            'condim="1" solimp="0.8 0.9 0.02" margin="0.002"',
            FLOOR.format('friction="1.2" margin="0.001"'),
            "",
        ),
        ('solimp="0.1 0.9 0.02"', FLOOR.format('priority="1" friction="0.7" solref="-3000 -90"'), ""),
        ("", FLOOR.format(""), '<pair geom1="floor" geom2="FL_foot" condim="4" solref="0.03 0.8"/>'),
    ],
)
def test_foot_contact_parameters_match_plain_mujoco(make_sim, robot, foot, floor, pair):
    plain = mujoco.MjModel.from_xml_path(robot(foot, floor or FLOOR.format(""), pair))
    ours = make_sim(robot=robot(foot, floor, pair), **OWN)
    ours.run(0.1)
    data = mujoco.MjData(plain)
    data.qpos, data.qvel = ours.env.data.qpos, ours.env.data.qvel
    mujoco.mj_forward(plain, data)

    def law(data):
        (c,) = (c for c in data.contact if data.model.geom("FL_foot").id in c.geom)
        stiffness, damping, impedance, _ = data.efc_KBIP[c.efc_address]
        return [c.dim, *c.friction, c.includemargin, stiffness, damping, impedance]

    assert_allclose(law(ours.fresh_data()), law(data), rtol=1e-6)


@pytest.mark.parametrize("foot", ["", SOFT])
@pytest.mark.parametrize("terrain", [[], [LEVEL], [BLOCKS]])
def test_soft_ground_adds_its_compliance(make_sim, robot, foot, terrain):
    before = depths(make_sim(*terrain, robot=robot(foot), **OWN))
    after = depths(make_sim({"type": "soft_ground", "stiffness": 8000}, *terrain, robot=robot(foot), **OWN))
    assert before.min() > 3e-4
    assert (after - before).mean() == pytest.approx(23.7 * 9.81 / 4 / 8000, rel=0.05)


def test_low_friction_applies_and_the_default_is_restored_after_stop(make_sim, robot):
    ice = {"type": "friction", "value": 0.1, "start": 0.6, "stop": 0.9}
    pull = {"type": "constant_force", "force": [40, 0, 0], "ramp": 0.3}
    sim = make_sim(ice, pull, robot=robot(), command={"height": 0.25}, **OWN)
    slip = sim.run(2)["slip"]
    assert max(slip[250:299].mean(), slip[-100:].mean()) < 0.02 < 0.1 < slip[400:449].mean()
    assert {c.friction[0] for c in sim.fresh_data().contact} == {0.4}


@pytest.mark.slow
@pytest.mark.parametrize("controller", ["mpc", "armav"])
@pytest.mark.parametrize("foot", ["", SOFT])
def test_the_built_in_controllers_walk_with_own_contact(robot, controller, foot):
    ground = [{"type": "rough_ground"}, {"type": "steps", "height": 0.04, "count": 2, "distance": 0.6}]
    scenario = {"duration": 5, "robot": robot(foot), "command": {"forward": 0.4}, "disturbances": ground}
    trace = simulate(load_scenario(scenario | OWN), parse_specs([controller])[0], 0).trace
    assert trace.fall_time is None and np.ptp(trace.truth["position"][:, 0]) > 1.6
