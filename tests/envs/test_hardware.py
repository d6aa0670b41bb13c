import numpy as np
import pytest
import yaml
from scipy.linalg import expm

from sirius_bench.assets.loading import load_robot
from sirius_bench.common.errors import InputError
from sirius_bench.envs.actuators.motors import COPPER_COEFFICIENT
from sirius_bench.scenarios import load_scenario
from sirius_bench.scenarios.catalog import hardware_files
from sirius_bench.scenarios.hardware import load_hardware, on_hardware, sample_hardware


@pytest.fixture
def file(tmp_path):
    def write(**content):
        path = tmp_path / "mine.yaml"
        path.write_text(yaml.safe_dump(content))
        return str(path)

    return write


def lock_joints(sim):
    sim.make_weightless().env.model.dof_armature[:] = 1e9
    return sim


def test_ideal_hardware_changes_neither_digest_nor_motion(make_sim, file):
    plain = load_scenario("nominal")
    assert on_hardware(plain, "IDEAL").digest() == plain.digest() == "c10d93cbfbe9b83a"  # as released
    assert make_sim(hardware=file(version=1)).run(0.1).tobytes() == make_sim().run(0.1).tobytes()


def test_hardware_delays_commands_and_measurements(make_sim, file):
    sim = make_sim(hardware=file(command_delay=0.006, sensor_delay=0.004, solve_time=0.01))
    ramp = iter(np.arange(20.0))
    truth = sim.run(0.04, lambda: np.full(12, next(ramp)))
    assert truth["torques"][:, 0].tolist() == [0, 0, 0, *range(17)]
    assert (sim.observations["joint_positions"][2:] == truth["qpos"][:-2, 7:]).all()
    assert sim.env.solve_time == 0.01


def test_encoders_quantise_angles_and_sensing_is_onboard(make_sim):
    sim = make_sim(hardware="realistic")
    truth = sim.run(0.1)
    counts = sim.observations["joint_positions"] / np.tile([6e-5, 6e-5, 4e-5], 4)
    assert counts == pytest.approx(counts.round(), abs=1e-6)
    assert 0 < np.abs(sim.observations["position"] - truth["position"]).max() < 0.005


@pytest.mark.parametrize(("speed", "share"), [(0, 1), (-25, 1), (5, 0.8), (20, 0.4), (35, 0)])
def test_the_torque_speed_curve(make_sim, file, speed, share):
    sim = make_sim(hardware=file(motors={"no_load_speed": 30, "corner": 1 / 3, "driving_torque": 0.8}))
    sim.env.data.qvel[6:18] = speed
    assert sim.run(0.002, np.full(12, 99.0))["torques"][0] == pytest.approx(
        share * sim.env.robot.torque_limits
    )


def test_joint_friction_has_static_and_viscous_parts(make_sim, file):
    sim = make_sim(
        hardware=file(joints={"dry_friction": 1, "viscous_friction": [0.1, 0.1, 2]})
    ).make_weightless()
    sim.env.model.dof_armature[:6] = 1e9
    assert abs(sim.run(0.1, 0.8 * np.eye(12)[2])["joint_velocities"][-1, 2]) < 0.02
    assert sim.run(0.15, 3 * np.eye(12)[2])["joint_velocities"][-1, 2] == pytest.approx((3 - 1) / 2, rel=0.03)


def test_heat_follows_the_two_node_model_in_physical_units(make_sim, file):
    heat = {"continuous_torque": 0.5, "winding_time": 0.5, "case_time": 2, "winding_share": 0.25}
    sim = lock_joints(make_sim(hardware=file(heat=heat)))
    temperatures = sim.run(2, 0.4 * sim.env.robot.torque_limits)["temperatures"]
    # With 1 and 3 K/W, the continuous torque makes 90 / 4 W at 115 °C. The state is the two rises, and 1.
    watts = 90 / 4 / (1 + 90 * COPPER_COEFFICIENT) * (0.4 / 0.5) ** 2
    rates = np.array([[watts * COPPER_COEFFICIENT - 1, 1, watts], [1, -1 - 1 / 3, 0], [0, 0, 0]]) / [
        [0.5],
        [2 / 3],
        [1],
    ]
    for tick in (100, 999):
        assert temperatures[tick] == pytest.approx(25 + expm(rates * (tick + 1) * 0.002)[0, 2], abs=0.05)


@pytest.mark.parametrize("protection", ["derate", "trip"])
def test_hot_motors_are_protected(make_sim, file, protection):
    heat = {"continuous_torque": 0.5, "winding_time": 0.2, "case_time": 1, "protection": protection}
    sim = lock_joints(make_sim(hardware=file(heat=heat), duration=9))
    truth = sim.run(6, sim.env.robot.torque_limits)
    assert 115 < truth["temperatures"].max() < 126
    left = sim.truth["torques"] / sim.env.robot.torque_limits
    assert left == pytest.approx(0.51 if protection == "derate" else 0, abs=0.015)
    assert sim.truth["saturated"]


def test_seeds_vary_the_hardware_sample_but_not_the_nominal_model(make_sim):
    sim = make_sim(hardware="realistic")
    first = sim.env.model.dof_frictionloss[6:18].copy()
    assert first == pytest.approx(np.tile([0.3, 0.3, 0.45], 4), rel=0.2)
    assert (sim.reset(1).env.model.dof_frictionloss[6:18] != first).all()
    assert (sim.reset(0).env.model.dof_frictionloss[6:18] == first).all()
    assert not sim.env.nominal_robot.joint_friction.any()


def test_values_scale_from_the_reference_robot_but_not_below_the_robots_own(file):
    joints = {"dry_friction": 1, "viscous_friction": 0.001}
    path = file(
        reference={"mass": 23.7 / 2, "leg_length": 0.54 / 4}, joints=joints, motors={"no_load_speed": 30}
    )
    sample = sample_hardware(load_hardware(path), load_robot(), 0)
    assert (sample.dry_friction[0], sample.no_load_speeds[0]) == pytest.approx((8, 15), rel=1e-3)
    assert sample.viscous_friction[0] == 0.05


def test_a_file_is_in_the_digest_by_its_content(file):
    scenario = on_hardware(load_scenario("nominal"), file(base="realistic", description="mine"))
    preset = on_hardware(scenario, "realistic")
    assert scenario.digest() == preset.digest()
    assert ([path.name for path in scenario.files()], preset.files()) == (["mine.yaml"], [])
    file(base="realistic", heat={"ambient_temperature": 40})
    assert scenario.digest() != preset.digest()
    assert load_hardware(scenario.hardware).heat.continuous_torque == (0.5, 0.5, 0.5)


def test_an_empty_section_changes_nothing_and_none_removes_it(file):
    assert load_hardware(file(base="realistic", heat=None)).heat
    assert not load_hardware(file(base="realistic", heat="none")).heat


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("base: realistic\njoints:\n  dry_friction: -1", r"line 3: joints\.dry_friction.*greater"),
        ("joints:\n  armature: [1, 2]", r"line 2: joints\.armature: .*three"),
        ("version: 1\ncomand_delay: 0.002", r"line 2: comand_delay: .*command_delay"),
        ("base: go2\nheat:\n  max_temperature: 90", r"line 3: heat\.max_temperature: must be above"),
        ("\nsensor_delay: 0.003", r"line 2: sensor_delay: .*whole number"),
        ("version: 2", "line 1: version: .*Upgrade"),
        ("base: real", "line 1: base: .*realistic"),
        ("", "line 1: the file is empty"),
    ],
)
def test_a_bad_file_is_refused_with_its_line_and_field(tmp_path, text, message):
    (tmp_path / "bad.yaml").write_text(text)
    (tmp_path / "scenario.yaml").write_text("duration: 1\nhardware: bad.yaml")
    with pytest.raises(InputError, match=rf"scenario\.yaml, line 2: hardware: .*bad\.yaml, {message}"):
        load_scenario(tmp_path / "scenario.yaml")


@pytest.mark.parametrize("name", ["realistic", "go2"])
def test_each_preset_value_is_marked_measured_or_estimated(name):
    for line in hardware_files()[name].read_text(encoding="utf-8").splitlines():
        figure, _, mark = line.partition("#")
        if any(map(str.isdigit, figure)) and not figure.startswith(("version", "description", "reference")):
            assert mark.startswith((" measured", " estimated")), line
