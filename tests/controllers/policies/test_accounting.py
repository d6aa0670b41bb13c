"""Every key of a framework's files is applied or reported, and every assumed value is marked."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from sirius_bench.assets import InputError, load_robot
from sirius_bench.benchmarks.controller_specs.exported import early_fall_warnings
from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.common.drivers import ANGLE, KD, KP
from sirius_bench.controllers.policies import load_policy

pytestmark = pytest.mark.integration

PARTS = ("hip", "thigh", "calf")
OURS = [f"{leg}_{part}_joint" for leg in ("FL", "FR", "RL", "RR") for part in PARTS]
SDK = [f"{leg}_{part}_joint" for leg in ("FR", "FL", "RR", "RL") for part in PARTS]
SAR_RELEASES = ("2.2-isaacgym", "2.2-isaacsim", "2.3", "2.5", "3.0", "3.1", "4.0")
FORMATS = (*SAR_RELEASES, "unitree_rl_gym", "unitree_rl_lab", "isaac_lab", "mjlab", "description")


class Policy:
    """A random linear policy of 45 terms, which can write its config in the format of each framework."""

    def __init__(self, seed, frames=1):
        rng = np.random.default_rng(seed)
        self.joints, self.frames = [OURS[i] for i in rng.permutation(12)], frames
        self.order = [OURS.index(name) for name in self.joints]
        self.pose = (np.tile([0, 0.8, -1.6], 4)[self.order] + rng.uniform(-0.1, 0.1, 12)).round(3).tolist()
        self.kp, self.kd = (rng.uniform(*span, 12).round(3).tolist() for span in ((20, 60), (0.5, 2)))
        self.action, self.turn, self.angle, self.speed = rng.uniform(0.1, 1, 4).round(3).tolist()
        self.command = rng.uniform(0.2, 2, 3).round(3).tolist()
        self.scales = [self.turn, 1.0, self.command, self.angle, self.speed, 1.0]
        self.mapping = [SDK.index(name) for name in self.joints]

    def files(self, form):
        """The content of each YAML file by its path. The first is the one for `-c`."""
        if form in SAR_RELEASES:
            return self.rl_sar(form)
        return getattr(self, form)()

    def legged_gym_keys(self):
        scales = {"ang_vel_scale": self.turn, "dof_pos_scale": self.angle, "dof_vel_scale": self.speed}
        return scales | {"action_scale": self.action}

    def rl_sar(self, release):
        timing, ages = {"dt": 0.005, "decimation": 4}, [*range(self.frames)]
        own = self.legged_gym_keys() | {"model_name": "policy.onnx", "commands_scale": self.command}
        own["observations"] = ["ang_vel", "gravity_vec", "commands", "dof_pos", "dof_vel", "actions"]
        own |= {"observations_history": ages[::-1], "fixed_kp": [60] * 12, "torque_limits": [33.5] * 12}
        lists = {"rl_kp": self.kp, "rl_kd": self.kd, "default_dof_pos": self.pose}
        names = {"joint_controller_names": [name.replace("_joint", "_controller") for name in self.joints]}
        if release.startswith("2.2"):
            lists |= names
            if release.endswith("isaacsim"):  # rl_sar moves the element 3 r + c to 4 c + r.
                lists = {key: [v[4 * c + r] for r in range(4) for c in range(3)] for key, v in lists.items()}
            own |= timing | lists | {"framework": release[4:], "rows": 4, "cols": 3}
            return {"dog_isaac/config.yaml": {"dog_isaac": own | {"observations_history": ages}}}
        base = timing | {"num_of_dofs": 12, "joint_names": SDK, "joint_mapping": [*range(12)]}
        own |= lists
        if release.startswith("2"):
            own |= names | {"framework": "isaacsim"}
            own |= dict.fromkeys(("state_mapping", "command_mapping"), self.mapping)
            base = timing | {"joint_controller_names": SDK, "state_mapping": [*range(12)]}
        else:
            own["joint_mapping"] = self.mapping
            own |= {"3.0": names | {"joint_names": self.joints}, "3.1": {}}.get(
                release, {"observations_history_priority": "time"}
            )
        if release == "2.3":
            return {"dog/walk/config.yaml": {"dog/walk": own | timing}}
        return {"dog/walk/config.yaml": {"dog/walk": own}, "dog/base.yaml": {"dog": base}}

    def unitree_rl_gym(self):
        config = {"policy_path": "policy.onnx", "control_dt": 0.02, "kps": self.kp, "kds": self.kd}
        config |= {"default_angles": self.pose, "cmd_scale": self.command, "joint2motor_idx": self.mapping}
        return {"dog.yaml": config | self.legged_gym_keys() | {"num_obs": 45, "max_cmd": [1, 1, 1]}}

    def terms(self):
        names = "base_ang_vel projected_gravity generated_commands joint_pos_rel joint_vel_rel last_action"
        return zip(names.split(), self.scales, strict=True)

    def unitree_rl_lab(self):
        terms = {
            name: {"params": {}, "scale": scale, "history_length": self.frames}
            for name, scale in self.terms()
        }
        deploy = {"joint_ids_map": self.mapping, "step_dt": 0.02, "default_joint_pos": self.pose}
        for key, gains in (("stiffness", self.kp), ("damping", self.kd)):
            deploy[key] = [gains[self.joints.index(name)] for name in SDK]
        deploy["actions"] = {"JointPositionAction": {"scale": self.action, "offset": self.pose}}
        return {"deploy.yaml": deploy | {"observations": {"use_gym_history": True} | terms, "commands": None}}

    def isaac_lab(self):
        history = {"history_length": self.frames, "flatten_history_dim": False}
        terms = [{"name": name, "overloads": {"scale": scale, **history}} for name, scale in self.terms()]
        action = {"name": "joint_position_action", "joint_names": self.joints, "dtype": "torch.float32"}
        robot = {"joint_names": self.joints, "default_joint_pos": self.pose}
        robot |= {"default_joint_stiffness": self.kp, "default_joint_damping": self.kd}
        content = {"actions": [action | {"scale": self.action, "offset": self.pose}], "scene": {"dt": 0.02}}
        content |= {"articulations": {"robot": robot}, "observations": {"policy": terms}}
        return {"IO_descriptors.yaml": content}

    def mjlab(self):
        lists = {
            "joint_names": self.joints,
            "joint_stiffness": self.kp,
            "joint_damping": self.kd,
            "default_joint_pos": self.pose,
            "action_scale": [self.action],
            "observation_names": [name for name, _ in self.terms()],
            "observation_terms_scale": [";".join(map(str, np.ravel(scale))) for scale in self.scales],
            "observation_terms_history_length": [f"{self.frames}.000"] * 6,
            "observation_terms_flatten_history_dim": ["0.000"] * 6,
            "run_path": ["local"],
        }
        return {"policy.onnx": {key: ",".join(map(str, values)) for key, values in lists.items()}}

    def description(self):
        names = "angular_velocity gravity command joint_positions joint_velocities last_action"
        terms = [{"term": t, "scale": scale} for t, scale in zip(names.split(), self.scales, strict=True)]
        content = {"model": "policy.onnx", "joints": self.joints, "default_pose": self.pose, "kp": self.kp}
        content |= {"kd": self.kd, "action_scale": self.action, "history": {"frames": self.frames}}
        return {"dog.policy.yaml": content | {"observations": terms}}


@pytest.fixture
def write(tmp_path, write_linear):
    def write(files, width=45):
        """Write the files and a network beside the first. Gives the first's path and the weights."""
        first = tmp_path / next(iter(files))
        weights = write_linear(first.with_name("policy.onnx"), width, metadata=files.get("policy.onnx"))
        for name in files.keys() - {"policy.onnx"}:
            (tmp_path / name).write_text(yaml.safe_dump(json.loads(json.dumps(files[name])), sort_keys=False))
        return first, weights

    return write


def settings_of(path, *sets):
    return parse_specs([path], sets)[0].validated_settings()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("form", FORMATS)
def test_one_policy_acts_the_same_in_every_format_and_at_any_heading(write, form, seed):
    policy = Policy(seed, frames=1 if form == "unitree_rl_gym" else 1 + seed)
    path, weights = write(policy.files(form), 45 * policy.frames)
    # The frameworks really differ in the initial history.
    controller = load_policy(path, load_robot(), {"robot": "any", "history.start": "zeros"})
    assert controller.settings.warnings == ()
    rng, action, frames = np.random.default_rng(seed), np.zeros(12), [np.zeros(45)] * 3
    for step in range(5):
        angles, speeds, turn, command = (rng.normal(size=size) for size in (12, 12, 3, 4))
        yaw, roll = rng.uniform(-np.pi, np.pi), rng.uniform(-0.5, 0.5)
        (cy, cr), (sy, sr) = np.cos([yaw / 2, roll / 2]), np.sin([yaw / 2, roll / 2])
        seen = {
            "time": [0.02 * step],
            "orientation": [cy * cr, cy * sr, sy * sr, sy * cr],
            "command": command,
        }
        seen |= {"joint_positions": angles, "joint_velocities": speeds, "angular_velocity": turn}
        gravity = np.array([0, -np.sin(roll), -np.cos(roll)])
        terms = turn, gravity, command[1:], angles[policy.order] - policy.pose, speeds[policy.order], action
        frames.append(np.concatenate([x * scale for x, scale in zip(terms, policy.scales, strict=True)]))
        action = np.concatenate(frames[-policy.frames :]) @ weights
        expected = [policy.pose + policy.action * action, policy.kp, policy.kd]
        found = controller.drive(seen)[[ANGLE, KP, KD]][:, policy.order]
        np.testing.assert_allclose(found, expected, atol=1e-5)


def mappings_in(data):
    if isinstance(data, dict):
        yield data
    for item in data.values() if isinstance(data, dict) else data if isinstance(data, list) else ():
        yield from mappings_in(item)


@pytest.mark.parametrize("form", FORMATS)
def test_a_new_key_at_any_depth_is_named_in_a_warning_or_an_error(write, form):
    count = len([*mappings_in([*Policy(0).files(form).values()])])
    for place in range(count):
        files = json.loads(json.dumps(Policy(0).files(form)))
        mapping = [*mappings_in([*files.values()])][place]
        if form in SAR_RELEASES and len(mapping) == 1:  # the mapping that holds only the policy's name
            continue
        mapping["smoothing"] = "0.5"
        try:
            report = " ".join(settings_of(write(files)[0]).warnings)
        except InputError as error:
            report = str(error)
        assert "smoothing" in report


def test_metadata_beside_a_config_is_accounted_for(write, write_linear):
    path, _ = write(Policy(0).files("unitree_rl_lab"))
    metadata = Policy(1).files("mjlab")["policy.onnx"] | {"obs_mean": "0"}
    write_linear(path.with_name("policy.onnx"), 45, metadata=metadata)
    unknown, order = settings_of(path).warnings
    assert "obs_mean" in unknown and "run_path" not in unknown and "joint_names" in order


def test_a_run_prints_and_stores_the_warnings(write, cli):
    files = Policy(0).files("unitree_rl_gym")
    files["dog.yaml"]["smoothing"] = 0.5
    path, _ = write(files)
    with pytest.warns(UserWarning, match="smoothing"):
        load_policy(path, load_robot(), {"robot": "any"})
    Path("short.yaml").write_text("duration: 0.1")
    words = "run short.yaml -c dog.yaml --set robot=any --seeds 1 -j 1 --out out"
    status, text = cli(*words.split())
    assert status == 0 and "not applied: smoothing" in text and "assumed values of observations" in text
    for name in ("manifest.json", "episodes.csv"):
        assert "not applied: smoothing" in Path("out", name).read_text()


@pytest.mark.parametrize(
    ("form", "change"),
    [
        ("2.2-isaacgym", {"use_history": True}),
        ("2.2-isaacgym", {"joint_mapping": [*range(12)]}),
        ("2.5", {"joint_mapping": [*range(12)]}),
        ("4.0", {"version": 5}),
        *((form, {"format_version": "9"}) for form in FORMATS[-5:-1]),
    ],
)
def test_an_unknown_version_is_refused(write, form, change):
    files = Policy(0).files(form)
    content = next(iter(files.values()))
    (next(iter(content.values())) if form in SAR_RELEASES else content).update(change)
    with pytest.raises(InputError, match=r"this version of .* is not known"):
        settings_of(write(files)[0])


@pytest.mark.parametrize("form", ["2.2-isaacgym", "2.2-isaacsim", "unitree_rl_gym"])
def test_hip_scaling_is_applied(write, form):
    policy = Policy(0)
    files, hips = policy.files(form), [i for i, name in enumerate(policy.joints) if "hip" in name]
    factors = np.where(np.isin(range(12), hips), 0.5, 1)
    if form in SAR_RELEASES:
        files["dog_isaac/config.yaml"]["dog_isaac"].update(
            hip_scale_reduction=0.5, hip_scale_reduction_indices=hips
        )
    else:
        files["dog.yaml"].update(hip_scale_reduction=0.5, clip_actions=1, clip_observations=5)
    found = settings_of(write(files)[0])
    assert found.action_scale == pytest.approx(policy.action * factors) and not found.warnings
    if form in SAR_RELEASES:
        assert found.observations[-1].scale == pytest.approx(factors)
    else:
        assert (found.action_clip, found.observations[0].clip) == ((-1, 1), (-5, 5))


def test_joint_names_that_contradict_the_mapping_are_reported(write):
    files = Policy(0).files("3.0")
    files["dog/walk/config.yaml"]["dog/walk"]["joint_mapping"] = Policy(1).mapping
    found = settings_of(write(files)[0])
    assert [*found.joints] == Policy(0).joints and "another order" in found.warnings[0]


def test_list_marks_assumed_values_until_they_are_given(write, cli):
    files = Policy(0).files("unitree_rl_gym")
    files["dog.yaml"]["num_obs"] = 48
    path, _ = write(files, 48)

    def marked(target):
        return [
            line.partition("  #")[0] for line in cli("list", target)[1].splitlines() if "# assumed" in line
        ]

    assert marked(path) == ["observations:", "- {term: linear_velocity, scale: 2.0}"]
    Path("mine.policy.yaml").write_text("base: dog.yaml\nobservations: {linear_velocity: {scale: 2}}")
    assert marked("mine.policy.yaml") == ["observations:"]
    changed = settings_of(path, "observations.linear_velocity.scale=1")
    assert [each.key for each in changed.assumptions()] == ["observations"]


@pytest.mark.parametrize(("kp", "kd"), [("1.000", "-0.000"), ("0.500", "0.500")])
def test_placeholder_gains_of_mjlab_must_be_replaced(write, kp, kd):
    files = Policy(0).files("mjlab")
    files["policy.onnx"].update(joint_stiffness=",".join([kp] * 12), joint_damping=",".join([kd] * 12))
    path, _ = write(files)
    for sets in ([], ["kp=25"]):
        with pytest.raises(InputError, match=r"placeholders.*--set kp="):
            settings_of(path, *sets)
    assert settings_of(path, "kp=25", "kd=0.5").kd == 0.5


def test_a_history_that_is_flattened_for_some_terms_only_is_refused(write):
    files = Policy(0, frames=2).files("isaac_lab")
    files["IO_descriptors.yaml"]["observations"]["policy"][0]["overloads"]["flatten_history_dim"] = True
    with pytest.raises(InputError, match="flatten_history_dim"):
        settings_of(write(files)[0])


@pytest.mark.parametrize("form", FORMATS)
def test_nothing_depends_on_the_working_directory(tmp_path, write, monkeypatch, form):
    path, _ = write(Policy(0).files(form))
    found = []
    for name in ("g1", "go1"):
        (tmp_path / name).mkdir()
        monkeypatch.chdir(tmp_path / name)
        for target in (path, Path("..", path.relative_to(tmp_path))):
            (spec,) = parse_specs([target])
            found.append((spec.label, spec.all_settings()))
    assert all(each == found[0] for each in found) and found[0][1]["robot"] not in ("g1", "go1")


def test_an_incomplete_file_is_not_called_a_checkpoint(cli):
    with zipfile.ZipFile("whole.pt", "w") as archive:
        archive.writestr("whole/constants.pkl", bytes(500))
    for size in (0, 3, 300):
        Path("part.pt").write_bytes(Path("whole.pt").read_bytes()[:size])
        status, text = cli("check", "part.pt")
        assert status == 2 and "damaged or incomplete" in text


@pytest.mark.parametrize("text", ["model_name: a.onnx\naction_scale: 0.25", "control: {decimation: 4}"])
def test_check_and_run_agree_on_an_unsupported_config(cli, text):
    Path("config.yaml").write_text(text)
    status, message = cli("check", "config.yaml")
    assert "supported framework" in message and (status, message) == cli("run", "quick", "-c", "config.yaml")


@pytest.mark.parametrize(
    ("times", "warned"),
    [([1, 2, 3, 4], True), ([1, 2, None, None], True), ([1, None, 1, None], False), ([1, 9, 9, 9], False)],
)
def test_early_falls_on_every_seed_point_to_check(write, times, warned):
    specs = parse_specs([write(Policy(0).files("description"))[0], "mpc"])
    rows = {"controller": ["dog"] * 4 + ["mpc"] * 4, "scenario": [*"aabb"] * 2, "fall_time": times + [1] * 4}
    found = early_fall_warnings(specs, pd.DataFrame(rows), "go2")
    assert len(found) == warned
    assert all("probably wrong" in text and "sirius-bench check" in text for text in found)
