"""Loading of valid and invalid scenario and suite files."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from sirius_bench.common.errors import InputError
from sirius_bench.scenarios import load_scenario, load_suite
from sirius_bench.scenarios.catalog import builtin_scenarios, builtin_suites

DATA = Path(__file__).parent / "data"


@pytest.fixture
def write(tmp_path):
    def write(text, name="mine.yaml", encoding="utf-8"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def test_the_frozen_scenario_is_read():
    scenario = load_scenario(DATA / "scenario-v1.yaml")
    assert (scenario.name, scenario.command.forward, scenario.model_error.mass) == ("offset-box", 0.3, 34.7)
    assert scenario.windows == {"steady": (12, 20)}
    assert scenario.events() == [
        (0, None, "periodic force 40 N, 1.3 Hz"),
        (0, None, "friction 0.4"),
        (2, None, "payload 10 kg"),
        (8, pytest.approx(8.2), "push 60 N"),
    ]


def test_the_frozen_suite_is_read_and_draws_the_same_values():
    suite = load_suite(DATA / "suite-v1.yaml")
    assert (suite.name, suite.seeds) == ("suite-v1", 3)
    assert [scenario.name for scenario in suite.scenarios] == ["nominal", "offset-box", "suite-v1-3"]
    drawn = {"disturbances.0.mass": 3.979845, "disturbances.0.position.0": 0.077393}
    assert suite.scenarios[2].draw(0)[1] == pytest.approx(drawn, abs=1e-6)


def test_everything_but_the_duration_has_a_default(write):
    scenario = load_scenario(
        write("duration: 6\ndisturbances:\n  # - {type: push}\ncommand:\n", "my run.yaml")
    )
    assert (scenario.name, scenario.robot, scenario.sensing) == ("my run", "sirius-belt", "ideal")
    assert (scenario.gait.type, scenario.disturbances) == ("trot", ())
    assert (scenario.windows, scenario.headline) == ({"steady": (3, 6)}, "steady")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_reads_like_a_clean_one(write, encoding):
    text = "duration: 2e0\r\nphysics_step: 1e-3\r\nsensing: Onboard\r\ngait: WALK\r\n"
    clean = {
        "name": "mine",
        "duration": 2,
        "physics_step": 0.001,
        "sensing": "onboard",
        "gait": {"type": "walk"},
    }
    assert load_scenario(write(text, encoding=encoding)) == load_scenario(clean)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("comand: {}", "Did you mean 'command'"),
        ("command: {foward: 1}", "Did you mean 'forward'"),
        ("command: {height: 0.9}", "cannot stand"),
        ("command: {height: [0.3, 0.9]}", "cannot stand"),
        ("command: [{start: 2}, {start: 1}]", "must be later"),
        ("command: [{}, {start: 10}]", "not within the duration"),
        ("gait: {type: trott}", "Did you mean 'trot'"),
        ("gait: {period: 0}", "gait.period"),
        ("sensing: onbord", "Did you mean 'onboard'"),
        ("robot: sirius", "Did you mean 'sirius-belt'"),
        ("robot: missing.xml", "no such robot file"),
        ("name: ../up", "without slashes"),
        ("version: 2", "Upgrade"),
        ("seeds: 3", "--seeds N"),
        ("controllers: [mpc]", "-c NAME"),
        ("disturbances: [{type: payload, mass: 3, duration: 1}]", "Give 'stop'"),
        ("disturbances: [{type: slope, angle: 10}]", "For 10°, write 0.175"),
        ("physics_step: 0.0015", "must divide"),
        ("physics_step: 0.004", "must divide"),
        ("physics_step: 0", "must divide"),
        ("model_error: {mass: -3}", "model_error.mass"),
        ("windows: {late: [5, 11]}", "not within the duration"),
        ("windows: {back: [5, 4]}", "is empty"),
        ("disturbances: [payload]", "should be a mapping"),
        ("disturbances: [{mass: 3}]", "needs the key 'type'"),
        ("disturbances: [{type: paylod}]", "Did you mean 'payload'"),
        ("disturbances: [{type: 'os:system'}]", "unknown disturbance type"),
        ("disturbances: [{type: payload, mas: 3}]", "Did you mean 'mass'"),
        ("disturbances: [{type: payload}]", "either 'mass'"),
        ("disturbances: [{type: payload, mass: 3, share: 0.1}]", "not both"),
        ("disturbances: [{type: payload, mass: -1}]", "greater than or equal to 0"),
        ("disturbances: [{type: payload, mass: .nan}]", "finite"),
        ("disturbances: [{type: payload, mass: .inf}]", "finite"),
        ("disturbances: [{type: payload, mass: true}]", "not true or false"),
        ("disturbances: [{type: payload, mass: 5 kg}]", "no unit"),
        ("disturbances: [{type: payload, mass: [-1, 3]}]", "greater than or equal to 0"),
        ("disturbances: [{type: payload, mass: [5, 3]}]", "write [3, 5]"),
        ("disturbances: [{type: payload, mass: [1, 2, 3]}]", "[low, high]"),
        ("disturbances: [{type: payload, mass: [null, 3]}]", "[low, high]"),
        ("disturbances: [{type: payload, mass: 3, start: 10}]", "not within the duration"),
        ("disturbances: [{type: payload, mass: 3, start: [1, 5], stop: 4}]", "must come after"),
        ("disturbances: [{type: payload, mass: 3, drop: 0.1, ramp: 1}]", "arrives at once"),
        ("disturbances: [{type: rough_ground, height: 0.2}]", "Raise the wavelength"),
        ("disturbances: [{type: push}]", "needs a 'force'"),
        ("disturbances: [{type: push, force: [1, 2]}]", "too short"),
        ("disturbances: [{type: action_delay, delay: 0.005}]", "whole number of 0.002 s"),
        ("disturbances: [{type: weak_motors, strength: 0.5, joints: FL_kne}]", "Did you mean 'fl_knee'"),
        ("disturbances: [{type: weak_motors}]", "at least one of: strength, limit"),
        ("disturbances: [{type: sensor_noise}]", "at least one of"),
        (f"disturbances: [{'{type: sliding_payload, mass: 1}, ' * 5}]", "the limit is 4"),
        (f"disturbances: [{'{type: friction, value: 1}, ' * 101}]", "at most 100"),
        ("duration: 5", "duplicate key"),
    ],
)
def test_an_invalid_value_is_refused_with_its_file_line_and_fix(write, line, message):
    path = write(f"# A comment\nduration: 10\n{line}\n")
    with pytest.raises(InputError) as error:
        load_scenario(path)
    assert str(error.value).startswith(f"{path}, line 3: ")
    assert message in str(error.value)


@pytest.mark.parametrize("duration", [0, -1, 1e9, 1.0005, [1, 2], "long", None, float("inf")])
def test_an_invalid_duration_is_refused(duration):
    with pytest.raises(InputError, match=r"^duration: "):
        load_scenario({"duration": duration})


def test_a_nested_error_in_a_suite_names_its_line(write):
    text = "scenarios:\n- nominal\n- duration: 5\n  disturbances:\n  - type: push\n    forse: [0, 1, 0]\n"
    with pytest.raises(InputError, match=r"line 6: scenarios\.1\.disturbances\.0\.forse: .*'force'"):
        load_suite(write(text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("- nominal", "does not hold keys"),
        ("scenarios: []", "at least 1"),
        ("scenaros: [nominal]", "Did you mean 'scenarios'"),
        ("scenarios: [nominl]", "Did you mean 'nominal'"),
        ("scenarios: [nominal, nominal]", "second scenario is named"),
        ("scenarios: [paper]", "is a suite"),
        ("scenarios: [mine.yaml]", "is a suite"),
        ("scenarios: [gone.yaml]", "gone.yaml"),
        ("scenarios: [3]", "should be a mapping"),
        ("scenarios: [nominal]\nseeds: 0", "seeds"),
    ],
)
def test_a_bad_suite_is_refused(write, text, message):
    with pytest.raises(InputError, match=message):
        load_suite(write(text))


def test_paths_are_relative_to_the_file_that_holds_them(write, monkeypatch, tmp_path):
    recording = write("time,fx\n0,1\n1,2\n", "inner/pull.csv")
    write("duration: 1\ndisturbances: [{type: replayed_force, file: pull.csv}]", "inner/pull.yaml")
    suite = write("scenarios: [inner/pull.yaml]")
    monkeypatch.chdir(tmp_path.parent)
    assert load_suite(suite).scenarios[0].files() == [recording]


def test_a_scenario_is_a_suite_of_one_and_unknown_names_get_a_hint():
    assert load_suite("Nominal").scenarios == (load_scenario("nominal"),)
    with pytest.raises(InputError, match="Did you mean 'paper'"):
        load_suite("papr")


@pytest.mark.parametrize("name", builtin_scenarios())
def test_every_builtin_round_trips_through_json_and_has_a_headline_window(name):
    scenario = load_scenario(name)
    assert load_scenario(json.loads(json.dumps(scenario.definition()))) == scenario
    assert scenario.headline == ("all" if name.startswith("payload-steps") else "steady")


def test_the_suites_share_no_scenario_and_leave_none_out():
    suites = builtin_suites().keys() - {"stress"}  # Its scenarios are inline.
    scenarios = [scenario for name in suites for scenario in load_suite(name).scenarios]
    assert len({scenario.digest() for scenario in scenarios}) == len(scenarios) == len(builtin_scenarios())


def test_listing_imports_no_slow_library():
    script = (
        "import sys; from sirius_bench.scenarios.catalog import builtin_scenarios; builtin_scenarios();"
        "sys.exit(' '.join({'mujoco', 'numba', 'scipy', 'pandas', 'matplotlib'} & set(sys.modules)) or 0)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
