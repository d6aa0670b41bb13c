"""Networks, the resume key, and the commands that take a policy."""

import json
import os
import pickle
import shlex
import shutil
import zipfile
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import yaml

from sirius_bench.assets import InputError, load_robot
from sirius_bench.assets.loading import robot_files
from sirius_bench.benchmarks import run
from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.controller_specs.user_code import import_timeout
from sirius_bench.benchmarks.runner.episode import simulate
from sirius_bench.benchmarks.runner.jobs import Job, PackedScenario, PackedSpec
from sirius_bench.benchmarks.runner.workers.heartbeat import open_heartbeat
from sirius_bench.common.drivers import ANGLE
from sirius_bench.controllers.policies import load_policy
from sirius_bench.scenarios import load_scenario

pytestmark = pytest.mark.integration


def first_abductions(controller):
    observation, _ = gymnasium.make("sirius_bench.envs:SiriusBelt-v0").reset(seed=0)
    controller.reset()
    return [controller.drive(observation | {"time": [0.02 * k]})[ANGLE, 0] for k in range(3)]


def test_recurrent_onnx_state_is_reset_between_episodes(tmp_path, described, write_onnx):
    nodes = [("Add", "c_in one", "c_out"), ("Add", "h_in c_out", "h_out"), ("Identity", "h_out", "actions")]
    state = [1, 1, 12]
    inputs = {"obs": [1, 15], "h_in": state, "c_in": state}
    write_onnx(
        tmp_path / "mine.onnx", nodes, inputs, dict.fromkeys(["c_out", "actions", "h_out"], state), {"one": 1}
    )
    controller = load_policy(described(), load_robot())
    assert first_abductions(controller) == first_abductions(controller) == [0.25, 0.75, 1.5]


@pytest.mark.parametrize("width", [1, 15, 187])
def test_a_second_input_that_is_not_a_history_is_refused(tmp_path, described, write_onnx, width):
    nodes = [("MatMul", "obs v", "a"), ("MatMul", "scan w", "b"), ("Add", "a b", "actions")]
    weights = {"v": np.zeros((15, 12)), "w": np.zeros((width, 12))}
    write_onnx(
        tmp_path / "mine.onnx", nodes, {"obs": [1, 15], "scan": [1, width]}, {"actions": [1, 12]}, weights
    )
    with pytest.raises(InputError, match="'scan' cannot be supplied"):
        load_policy(described(), load_robot())


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_torchscript_is_reset_and_needs_permission(tmp_path, described, cli):
    torch = pytest.importorskip("torch")

    class Counting(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.layer, self.count = torch.nn.Linear(15, 12), torch.zeros(1, 12)

        def forward(self, x):
            self.count = self.count + 1
            return self.count + 0 * self.layer(x), (x, x)

    torch.jit.script(Counting()).save(tmp_path / "mine.pt")
    path = described(model="mine.pt")
    controller = load_policy(path, load_robot())
    assert first_abductions(controller) == first_abductions(controller) == [0.25, 0.5, 0.75]
    with pytest.raises(InputError, match=r"adds up to 3 .* takes 15"):
        load_policy(path, load_robot(), {"observations": ["gravity"]})
    shutil.copy("mine.pt", "bare.pt")
    for named in ("bare.pt", "mine.policy.yaml"):
        Path("tuned.yaml").write_text(f"controller: {named}\nsettings: {{kp: 80}}\n")
        assert "TorchScript is code" in cli("check", "tuned.yaml")[1]
    assert cli("check", "tuned.yaml", "--plugin", "mine.pt")[0] == 0


def test_no_file_is_unpickled_and_no_tag_is_run(tmp_path, described, cli):
    class Marker:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    Path("old.pt").write_bytes(pickle.dumps(Marker()))
    with zipfile.ZipFile("model_1500.pt", "w") as archive:
        archive.writestr("model_1500/data.pkl", pickle.dumps(Marker()))
    for file in ("old.pt", "model_1500.pt", described(model="model_1500.pt")):
        status, text = cli("check", file)
        assert status == 2 and "training checkpoint" in text and "Export" in text
    Path("x.policy.yaml").write_text("kp: !!python/object/apply:os.mkdir [ran]")
    assert "is not allowed" in cli("check", "x.policy.yaml")[1]
    assert not Path("ran").exists()


def test_the_key_follows_external_weights_base_configs_and_the_terms_order(tmp_path, described, write_linear):
    path = tmp_path / "top.policy.yaml"
    path.write_text(f"base: {described().name}")
    keys = []

    def note(target=path):
        keys.append(parse_specs([target])[0].digest())

    for seed in (0, 1):
        write_linear(tmp_path / "flat" / "p.onnx", 54, seed, external=True)
        note({"controller": "policy", "settings": {"model": tmp_path / "flat" / "p.onnx"}})
        write_linear(tmp_path / "mine.onnx", 15, seed, external=True)
        note()
    for changes in ({"kp": 90}, {"observations": ["joint_positions", "gravity"]}, {}):
        described(**changes)
        note()
    assert len(set(keys)) == 6 and keys[-1] == keys[3]
    (tmp_path / "weights.data").unlink()
    with pytest.raises(InputError, match=r"weights\.data, which is missing"):
        note()


def test_a_job_includes_all_files_of_a_policy(tmp_path, described, write_linear):
    write_linear(tmp_path / "home" / "mine.onnx", 15, external=True)
    (policy,) = parse_specs([described(model="home/mine.onnx")])
    assert policy.commands() == ("velocity",)
    job = Job(PackedScenario.of(load_scenario({"duration": 0.2})), PackedSpec.of(policy), 0, False)
    here = job.run(open_heartbeat()).rows[0]
    (tmp_path / "away").mkdir()
    for file in job.files():
        shutil.copy(file, tmp_path / "away")
    shutil.rmtree(tmp_path / "home")
    described().unlink()
    there = pickle.loads(pickle.dumps(job)).relocated(lambda path: tmp_path / "away" / path.name)
    row = there.run(open_heartbeat()).rows[0]
    assert (row["status"], row["height_mae"]) == ("ok", here["height_mae"])


def test_files_that_a_plugin_opens_are_hashed_with_a_warning(tmp_path):
    source = (
        "from pathlib import Path\nimport numpy as np\nfrom sirius_bench.controllers import Controller\n"
        "class Mine(Controller):\n    def act(self, observation):\n"
        "        return np.load(Path(__file__).with_name('table.npy'))\n"
    )
    (tmp_path / "mine.py").write_text(source)
    keys = set()
    for value in (0, 1, 1):
        np.save(tmp_path / "table.npy", np.full(12, value))
        (mine,) = parse_specs([tmp_path / "mine.py"])
        keys.add(mine.digest())
    assert len(keys) == 2
    assert "mine.py, line 6" in mine.warnings()[0] and "table.npy" in mine.warnings()[0]
    (tmp_path / "mine.py").write_text(source.replace("np.load(", "np.zeros(12) or ("))
    assert not parse_specs([tmp_path / "mine.py"])[0].warnings()


def test_an_import_that_hangs_obeys_the_timeout(cli, monkeypatch):
    monkeypatch.setattr(import_timeout, "EXTRA_TIMEOUT", 0.0)
    Path("stuck.py").write_text("import time\nwhile True:\n try: time.sleep(9)\n except Exception: pass\n")
    with import_timeout.import_timeout(0.1), pytest.raises(InputError, match=r"timed out.*stuck.py, line 3"):
        parse_specs(["stuck.py"])


@pytest.mark.parametrize("preset", ["legged_gym", "mujoco_playground"])
def test_a_starter_and_its_printed_description_are_equivalent(tmp_path, cli, write_linear, preset):
    validate = pytest.importorskip("jsonschema").validate
    write_linear(tmp_path / "net.onnx", 48)
    assert cli("new", "policy", "sub/mine", "--preset", preset, "--model", "net.onnx")[0] == 0
    Path("printed.policy.yaml").write_text(cli("list", "sub/mine.policy.yaml")[1])
    assert cli("new", "policy", "copy", "--from", "sub/mine.policy.yaml")[0] == 0
    files = ["sub/mine.policy.yaml", "printed.policy.yaml", "copy.policy.yaml"]
    policies = parse_specs(files, ["robot=any"])
    policies[0].check_on_robot(load_robot())
    assert len({policy.digest() for policy in policies}) == 1
    for file in files:
        validate(yaml.safe_load(Path(file).read_text()), json.loads(cli("schema", "--policy")[1]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2}, r"line \d+: version: .* not 2"),
        ({"kp": [1, 2]}, r"line \d+: kp: .*not 2"),
        ({"joints": ["FL", "FL", "RL", "RR"]}, "three joints"),
        ({"observations": [{"term": "gravity", "scale": [1, 2]}]}, "3 numbers, but its scale has 2"),
        ({"observations": ["phase"]}, "period"),
        ({"base": "mine.policy.yaml"}, "chain of at most"),
        ({"robot": None}, "names no robot.*--robot"),
        ({"default_pose": [0, -0.8, 1.6]}, "default pose"),
    ],
)
def test_a_faulty_description_is_refused(described, changes, message):
    with pytest.raises(InputError, match=message):
        load_policy(described(**changes), load_robot())


def test_a_hardware_file_is_not_taken_for_a_description(cli):
    Path("lab.yaml").write_text("base: realistic\ncommand_delay: 0.004\n")
    assert cli("check", "lab.yaml") == (0, "lab.yaml: ok: hardware, based on the preset 'realistic'\n")


@pytest.fixture
def trotter(tmp_path, described, write_onnx):
    """An open-loop trot for Sirius-Belt, in the order FR, FL, RR, RL. It reads the newer of two frames."""
    side, end = np.array([-1, 1, -1, 1]), np.array([1, 1, -1, -1])
    pair = side * end
    stride, clock, lift = (np.zeros((10, 4, 3)) for _ in range(3))
    stride[5, :, 1], stride[7, :, 1], stride[7, :, 0] = 0.36, -0.08 * side, -0.1 * end
    clock[9], lift[8] = pair[:, None], pair[:, None] * (0, 1, 1)
    constants = {name: w.reshape(10, 12) for name, w in {"S": stride, "C": clock, "L": lift}.items()}
    nodes = [("MatMul", f"obs {name}", name.lower()) for name in constants]
    nodes += [("Mul", "s c", "sweep"), ("Relu", "l", "up"), ("Mul", "up fold", "f"), ("Add", "sweep f", "y")]
    constants["fold"] = np.tile([0, 0.18, -0.36], 4)
    write_onnx(tmp_path / "mine.onnx", nodes, {"obs": [1, 10]}, {"y": [1, 12]}, constants)
    terms = ["command", {"term": "phase", "period": 0.32}]
    servos = {"default_pose": [0, 0.83, -1.6], "action_scale": 1, "kp": 200, "kd": 3}
    return described(joints=["FR", "FL", "RR", "RL"], observations=terms, history={"frames": 2}, **servos)


@pytest.mark.parametrize(
    ("mistake", "named"),
    [
        ("joints=[FL, RL, FR, RR]", "joint order"),
        pytest.param("history.layout=by_term", "history", marks=pytest.mark.slow),
    ],
)
def test_check_names_the_mistake_and_its_advice_works(cli, trotter, mistake, named):
    status, text = cli("check", trotter, "--set", mistake)
    assert status == 2 and f"The {named}" in text
    status, text = cli("check", trotter, "--set", mistake, *shlex.split(text.splitlines()[-1]))
    assert status == 0 and "walked at" in text


def test_check_notes_when_the_foot_contact_differs_from_the_robot_file(cli, trotter):
    shutil.copy(robot_files("sirius-belt")[0], "dog.xml")
    assert "--hardware own-contact" in cli("check", trotter, "--robot", "dog.xml")[1]
    Path("both.yaml").write_text("base: realistic\ncontact: own")
    text = cli("check", trotter, "--robot", "dog.xml", "--hardware", "both.yaml")[1]
    assert "walked at" in text and "rigid" not in text


def test_run_points_to_check_when_a_policy_falls_at_once(tmp_path, described, write_linear, capsys):
    write_linear(tmp_path / "mine.onnx", 15)
    run({"duration": 2}, described(kp=1, kd=0.1), seeds=2, jobs=1, out=tmp_path / "out")
    assert "description is probably wrong" in "".join(capsys.readouterr())


PUBLIC = {  # In plain MuJoCo: the speed at a command of 1 m/s, and the height at 0.27 m/s.
    "rl_sar/policy/go2/himloco/config.yaml": ("go2.xml", 0.92, 0.265),
    "rl_sar/policy/go2/robot_lab/config.yaml": ("go2.xml", 0.92, 0.306),
    "cts.policy.yaml": ("go2.xml", 0.90, 0.352),
    "moe-cts.policy.yaml": ("go2.xml", 0.89, 0.361),
    "playground.policy.yaml": ("go1.xml", 1.02, 0.293),
}


@pytest.mark.skipif("SIRIUS_BENCH_POLICIES" not in os.environ, reason="set it to the public policies' folder")
@pytest.mark.parametrize("hardware", ["own-contact", "ideal"])
@pytest.mark.parametrize("file", PUBLIC)
def test_a_public_policy_walks_as_in_plain_mujoco(file, hardware):
    folder, (robot, speed, height) = Path(os.environ["SIRIUS_BENCH_POLICIES"]), PUBLIC[file]
    (policy,) = parse_specs([folder / file])
    if "robot_lab" in file and hardware == "ideal":
        speed = 1.06  # What plain MuJoCo gives with the rigid contact.

    def steady(forward):
        scenario = {"duration": 6, "robot": str(folder / robot), "command": {"forward": forward}}
        truth = simulate(load_scenario(scenario | {"hardware": hardware}), policy, 0).trace.truth
        assert truth["time"][-1] > 5.9
        return truth[truth["time"] > 2]

    found = steady(1.0)["velocity"][:, 0].mean(), steady(0.27)["height"].mean()
    print(f"\n{file} on {hardware}: {found[0]:.2f} m/s, {found[1]:.3f} m")
    assert found == (pytest.approx(speed, rel=0.1), pytest.approx(height, abs=0.015))


@pytest.mark.skipif("SIRIUS_BENCH_POLICIES" not in os.environ, reason="set it to the public policies' folder")
def test_each_other_public_export_passes_the_check(cli):
    folders = sorted(Path(os.environ["SIRIUS_BENCH_POLICIES"]).glob("others/*/"))
    if not folders:
        pytest.skip("no folder others/NAME, with a `robot.*` and an `export`")
    for folder in folders:
        status, text = cli("check", *folder.glob("export*"), "--robot", *folder.glob("robot.*"))
        assert status == 0 and "walked at" in text
