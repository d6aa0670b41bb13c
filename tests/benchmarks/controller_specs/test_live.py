"""Live controllers and networks: snapshots, resume keys, and rebuilding for the nominal robot."""

import pickle
import threading

import numpy as np
import pytest

from sirius_bench.assets.loading import load_robot
from sirius_bench.benchmarks import capacity, limits, run, stress, sweep
from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.common.errors import InputError
from sirius_bench.controllers import Controller, ErrorModel, make_controller
from sirius_bench.controllers.learned import LearnedPolicy

pytestmark = pytest.mark.integration

BELT, GO2 = load_robot("sirius-belt"), load_robot("go2")
BIAS = np.zeros(12)
DESCRIPTION = {"default_pose": [0, 0.8, -1.5], "kp": 40, "kd": 1, "observations": ["joint_positions"]}
DESCRIPTION |= {"joints": ["FL", "FR", "RL", "RR"], "action_scale": 0.25, "rate": 50, "robot": "any"}


def biased(features):
    return BIAS


class Hold(Controller):
    def __init__(self, robot, stiffness, settings=None):
        super().__init__(robot, settings)
        self.stiffness, self.pose, self.calls = stiffness, robot.stance_angles.copy(), 0
        self.weights = np.random.default_rng().normal(size=3)
        self.step = self.act

    def act(self, observation):
        self.calls += 1
        assert self.calls == round(observation["time"][0] / 0.002) + 1, "not a fresh copy"
        error = self.pose - observation["joint_positions"]
        return self.stiffness * error - 3 * observation["joint_velocities"]


class Constant(ErrorModel):
    def forecast(self, sample):
        return np.zeros((12, 4))


def spec_of(value):
    """Return the spec as a worker receives it."""
    (spec,) = parse_specs([value])
    return pickle.loads(pickle.dumps(spec))


def test_the_key_follows_attributes_and_the_globals_of_a_function(monkeypatch):
    hold = Hold(BELT, 200)
    first, plain = spec_of(hold).digest(), spec_of(biased).digest()
    assert spec_of(hold).digest() == first
    hold.weights[0] += 1e-12
    assert spec_of(hold).digest() != first
    monkeypatch.setitem(globals(), "BIAS", np.ones(12))
    assert spec_of(biased).digest() != plain


def test_a_copy_for_another_robot_keeps_what_does_not_depend_on_the_robot():
    hold = Hold(BELT, 200)
    hold.weights += 1
    copy = spec_of(hold).build(GO2)
    assert (copy.robot.name, copy.stiffness, hold.robot.name) == (GO2.name, 200, BELT.name)
    assert (copy.pose == GO2.stance_angles).all()
    assert (copy.weights == hold.weights).all()
    assert copy.step.__self__ is copy


def test_a_changed_value_that_depends_on_the_robot_is_refused_only_for_another_robot():
    hold = Hold(BELT, 200)
    hold.pose += 0.1
    assert (spec_of(hold).build(BELT).pose == hold.pose).all()
    with pytest.raises(InputError, match=r"Hold\.pose depends on the robot"):
        spec_of(hold).build(GO2)


def test_a_built_in_controller_equals_its_name_and_an_error_model_keeps_its_state():
    named = spec_of({"controller": "armav", "settings": {"mpc.height_weight": 900}})
    assert spec_of(make_controller("armav", GO2, {"mpc": {"height_weight": 900}})).digest() == named.digest()
    controller = make_controller(Constant, BELT)
    controller.model.learned = 3
    model = spec_of(controller).build(GO2).model
    assert (model.learned, model.robot.name) == (3, GO2.name)


def test_bad_input_is_explained():
    hold = Hold(BELT, 200)
    with pytest.raises(InputError, match="'first': one"):
        parse_specs([hold, Hold(BELT, 100)])
    with pytest.raises(InputError, match="settings cannot be changed"):
        parse_specs([{"controller": hold, "settings": {"gain": 1}}])
    hold.lock = threading.Lock()
    with pytest.raises(InputError, match=r"'Hold' cannot be copied.*attribute 'lock'"):
        parse_specs([hold])


@pytest.mark.filterwarnings("ignore:.*torch.jit")
def test_a_torch_module_in_every_form():
    torch = pytest.importorskip("torch")
    network = torch.nn.Sequential(torch.nn.Linear(54, 12), torch.nn.Dropout(0.5))
    features = np.linspace(-1, 1, 54, dtype=np.float32)
    expected = network[0](torch.tensor(features)).detach().numpy()
    for form in (network, LearnedPolicy(BELT, policy=network), torch.jit.script(network)):
        policy = spec_of(form).build(GO2)
        assert policy.policy(features) == pytest.approx(expected, abs=1e-6)
        assert (policy._servos.command == LearnedPolicy(GO2, policy=biased)._servos.command).all()
    assert network.training

    before = spec_of(network).digest()
    assert spec_of(pickle.loads(pickle.dumps(network))).digest() == before
    with torch.no_grad():
        network[0].bias[0] += 1e-3
    assert spec_of(network).digest() != before


def test_a_training_loop(tmp_path):
    scenario, hold = {"name": "stand", "duration": 0.3, "model_error": {"mass": 1.2}}, Hold(BELT, 200)
    described = {"controller": lambda x: 0 * x, "description": DESCRIPTION, "label": "described"}
    options = {"seeds": 2, "jobs": 1, "out": tmp_path, "quiet": True}
    first = run(scenario, [{"a": hold, "zero": biased}, described], **options).episodes
    assert list(first["message"].unique()) == [""]
    hold.stiffness = 400
    second = run(scenario, {"controller": hold, "label": "a"}, **options)
    heights = [
        rows.query("controller == 'a'")["height_mean_error"].mean() for rows in (first, second.episodes)
    ]
    assert heights[1] > heights[0] + 1e-3
    assert (hold.calls, second.controllers["described"].commands) == (0, ("velocity",))


def test_sweep_and_capacity_from_python(tmp_path, inline, capfd):
    scenario = {"name": "box", "duration": 0.3, "disturbances": [{"type": "payload", "mass": 1}]}
    hold, options = {"<b>": Hold(BELT, 200)}, {"seeds": 1, "out": tmp_path, "quiet": True}
    swept = sweep(scenario, {"disturbances.0.mass": np.array([0, 20])}, hold, **options)
    assert list(swept.table["disturbances.0.mass"]) == [0, 20]
    sag = swept.table["height_mae"]
    found = capacity(scenario, hold, max_height_error=sag.mean(), max_mass=20, resolution=5, **options)
    assert 0 < found.table["capacity"].item() < 20
    for results in (swept, found):
        assert "&lt;b&gt;" in results._repr_html_()
        assert all(path.is_file() for path in results.files.values())
    assert capfd.readouterr().out == ""


def test_limits_take_a_live_controller(tmp_path, inline):
    report = limits({"held": Hold(BELT, 200)}, "payload", episodes=2, out=tmp_path, quiet=True)
    assert (list(report.table["controller"]), "error" in set(report.episodes["status"])) == (["held"], False)


def test_stress_takes_a_live_controller(tmp_path, inline):
    space = {"name": "box", "duration": 0.1, "disturbances": [{"type": "payload", "mass": [0, 1]}]}
    results = stress(space, Hold(BELT, 200), episodes=20, out=tmp_path, quiet=True)
    assert set(results.episodes["status"]) == {"ok"}
    assert "Hold" in results._repr_html_()
