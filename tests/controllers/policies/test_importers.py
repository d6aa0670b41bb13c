"""Each importer against an independent implementation of its framework's rules."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from sirius_bench.assets import InputError, load_robot
from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.common.drivers import ANGLE, KD, KP
from sirius_bench.controllers.policies import load_policy
from sirius_bench.controllers.policies.joint_names import joint_indices

PARTS = ("hip", "thigh", "calf")
OURS = [f"{leg}_{part}_joint" for leg in ("FL", "FR", "RL", "RR") for part in PARTS]
SDK = [f"{leg}_{part}_joint" for leg in ("FR", "FL", "RR", "RL") for part in PARTS]
ISAAC = [f"{leg}_{part}_joint" for part in PARTS for leg in ("FL", "FR", "RL", "RR")]
POSE = np.tile([0, 0.8, -1.6], 4) + np.arange(12) / 100
GAINS = 20.0 + np.arange(12)


def listed(values, names):
    """From the robot's order to that of `names`."""
    return [float(values[OURS.index(name)]) for name in names]


def assert_runs_as(path, names, frame, stacked, weights, target, start_with_zeros=True):
    """`frame(terms)` is one observation, and `stacked(frames)` the input from all so far, oldest first."""
    robot, rng = load_robot(), np.random.default_rng(1)
    controller = load_policy(path, robot, {"robot": "any"})
    order, action, frames = [OURS.index(name) for name in names], np.zeros(12), []
    for step in range(5):
        rotation = Rotation.from_rotvec(rng.normal(0, 0.5, 3))
        seen = {key: rng.normal(0, 2, 12) for key in ("joint_positions", "joint_velocities")}
        seen |= {key: rng.normal(0, 2, 3) for key in ("linear_velocity", "angular_velocity")}
        seen |= {"time": [0.02 * step], "orientation": rotation.as_quat(scalar_first=True)}
        seen["command"] = rng.normal(0, 1, 4)
        terms = {
            "v": rotation.inv().apply(seen["linear_velocity"]),
            "w": seen["angular_velocity"],
            "g": rotation.inv().apply([0, 0, -1]),
            "c": seen["command"][1:],
            "q": (seen["joint_positions"] - POSE)[order],
            "dq": seen["joint_velocities"][order],
            "a": action,
            "t": 0.02 * step,
        }
        now = frame(terms)
        frames = [*(frames or [[0 * part for part in now] if start_with_zeros else now] * 9), now]
        action, expected = target(np.concatenate(stacked(frames)) @ weights, POSE[order])
        command = controller.drive(seen)
        np.testing.assert_allclose(command[ANGLE, order], expected, atol=1e-5)
        np.testing.assert_allclose(command[[KP, KD]], [GAINS, GAINS / 10])


def by_term(frames, counts):
    return [frame[i] for i, count in enumerate(counts) for frame in frames[-count:]]


@pytest.fixture
def rl_sar(tmp_path, write_yaml):
    def write(name="walk", robot="go2", **changes):
        base = {"dt": 0.005, "decimation": 4, "num_of_dofs": 12, "joint_names": SDK, "rl_kp": [1] * 12}
        write_yaml(tmp_path / robot / "base.yaml", {robot: base})
        config = {
            "model_name": "net.onnx",
            "observations": ["commands", "ang_vel", "gravity_vec", "dof_pos", "dof_vel", "actions"],
            "clip_obs": 1.5,
            "clip_actions_lower": [-0.1] * 12,
            "clip_actions_upper": [0.2] * 12,
            "rl_kp": listed(GAINS, ISAAC),
            "rl_kd": listed(GAINS / 10, ISAAC),
            "action_scale": [0.25] * 12,
            "ang_vel_scale": 0.25,
            "dof_vel_scale": 0.5,
            "commands_scale": [2, 2, 0.25],
            "default_dof_pos": listed(POSE, ISAAC),
            "joint_mapping": [SDK.index(name) for name in ISAAC],
        }
        return write_yaml(tmp_path / robot / name / "config.yaml", {f"{robot}/{name}": config | changes})

    return write


@pytest.mark.parametrize("priority", ["time", "term"])
@pytest.mark.parametrize("ages", [[0, 1, 2], [2, 1, 0], [0, 3, 1]])
def test_rl_sar(rl_sar, write_linear, ages, priority):
    path = rl_sar(observations_history=ages, observations_history_priority=priority)
    weights = write_linear(path.with_name("net.onnx"), 135)

    def frame(t):
        parts = t["c"] * (2, 2, 0.25), t["w"] / 4, t["g"], t["q"], t["dq"] / 2, t["a"]
        return [part.clip(-1.5, 1.5) for part in parts]

    def stacked(frames):
        chosen = [frames[-1 - age] for age in ages]
        return by_term(chosen, [3] * 6) if priority == "term" else [part for f in chosen for part in f]

    def target(action, pose):
        return action.clip(-0.1, 0.2), pose + action.clip(-0.1, 0.2) / 4

    assert_runs_as(path, ISAAC, frame, stacked, weights, target)


@pytest.mark.parametrize("later", [False, True])
def test_unitree_rl_lab(tmp_path, write_yaml, write_linear, later):
    names = "base_ang_vel", "velocity_commands", "joint_pos_rel", "last_action"
    terms = {name: {"params": {}, "clip": [-1, 1], "scale": 2.0, "history_length": 2} for name in names}
    action = {
        "scale": [0.5] * 12,
        "offset": listed(POSE, ISAAC),
        "clip": [[-1.5, 0.85]] * 12,
        "joint_ids": "X",
    }
    deploy = {
        "joint_ids_map": [SDK.index(name) for name in ISAAC],
        "step_dt": 0.02,
        "stiffness": listed(GAINS, SDK),
        "damping": listed(GAINS / 10, SDK),
        "default_joint_pos": listed(POSE, ISAAC),
        "actions": {"JointPositionAction": action},
        "observations": ({"use_gym_history": True, "scale_first": True} if later else {}) | terms,
    }
    path = write_yaml(tmp_path / "params" / "deploy.yaml", deploy)
    path.write_text(path.read_text().replace("X", "!!python/object/apply:builtins.slice [null, null, null]"))
    weights = write_linear(tmp_path / "exported" / "policy.onnx", 60)
    for named in (path, tmp_path, tmp_path / "exported" / "policy.onnx"):
        assert_runs_as(
            named,
            ISAAC,
            lambda t: [(2 * t[k]).clip(-1, 1) if later else 2 * t[k].clip(-1, 1) for k in "wcqa"],
            lambda frames: frames[-2] + frames[-1] if later else by_term(frames, [2] * 4),
            weights,
            lambda action, pose: (action, (pose + action / 2).clip(-1.5, 0.85)),
            start_with_zeros=False,
        )


@pytest.mark.parametrize("mjlab", [False, True])
def test_only_unitree_rl_mjlab_zeroes_the_phase_at_rest(tmp_path, write_yaml, write_linear, mjlab):
    deploy = {"joint_ids_map": [*range(12)], "step_dt": 0.02, "default_joint_pos": listed(POSE, SDK)}
    deploy |= {"stiffness": [20] * 12, "damping": [1] * 12, "actions": {"JointPositionAction": {}}}
    deploy["observations"] = {"gait_phase": {"params": {"period": 0.6}}}
    write_yaml(tmp_path / "params" / "deploy.yaml", deploy)
    metadata = {"observation_names": "phase", "joint_names": ",".join(SDK)} if mjlab else {}
    write_linear(path := tmp_path / "exported" / "policy.onnx", 2, metadata=metadata)
    for speed in (0.09, 0.11):
        seen = {"time": [0], "orientation": [1, 0, 0, 0], "command": [0.3, speed, 0, 0]}
        targets = load_policy(path, load_robot(), {"robot": "any"}).drive(seen)[ANGLE]
        assert targets.any() != (mjlab and speed < 0.1)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("model", ["net.onnx", "net.pt"])
def test_a_network_may_take_the_newest_frame_beside_the_history(rl_sar, write_onnx, model):
    path = rl_sar(model_name=model, observations=["ang_vel", "dof_pos"], observations_history=[2, 1])
    weights = np.random.default_rng(0).normal(0, 0.01, (45, 12))
    if model == "net.pt":
        torch = pytest.importorskip("torch")

        class Net(torch.nn.Module):
            def forward(self, obs_history, obs):
                return torch.cat([obs, obs_history], 1) @ self.weights

        net = Net()
        net.weights = torch.tensor(weights).float()
        torch.jit.script(net).save(path.with_name(model))
    else:
        nodes = [("MatMul", "obs v", "a"), ("MatMul", "obs_history w", "b"), ("Add", "a b", "actions")]
        parts = {"actions": [1, 12]}, {"v": weights[:15], "w": weights[15:]}
        write_onnx(path.with_name(model), nodes, {"obs": [1, 15], "obs_history": [1, 30]}, *parts)
    assert_runs_as(
        path,
        ISAAC,
        lambda t: [(t["w"] / 4).clip(-1.5, 1.5), t["q"].clip(-1.5, 1.5)],
        lambda frames: frames[-1] + frames[-3] + frames[-2],
        weights,
        lambda action, pose: (action, pose + action.clip(-0.1, 0.2) / 4),
    )
    with pytest.raises(InputError, match=r"'obs_history' cannot be supplied|adds up to 6"):
        load_policy(path, load_robot(), {"robot": "any", "observations": ["gravity"]})


@pytest.mark.parametrize(("width", "order"), [(45, "names"), (47, "motors"), (48, "mjcf")])
def test_unitree_rl_gym(tmp_path, write_yaml, write_linear, width, order):
    own = OURS if order == "names" else ISAAC
    joints = "".join(f'<body><joint name="{name}"/></body>' for name in ISAAC)
    free = '<!-- <joint name="old"/> --><joint type="free" name="root"/>'
    (tmp_path / "dog.xml").write_text(f"<mujoco><worldbody>{free}{joints}</worldbody></mujoco>")
    (tmp_path / "scene.xml").write_text('<mujoco><include file="dog.xml"/><worldbody/></mujoco>')
    config = {
        "policy_path": "{LEGGED_GYM_ROOT_DIR}/deploy/pre_train/motion.onnx",
        "simulation_dt": 0.002,
        "control_decimation": 10,
        "kps": listed(GAINS, own),
        "kds": listed(GAINS / 10, own),
        "default_angles": listed(POSE, own),
        "lin_vel_scale": 2,
        "ang_vel_scale": 0.25,
        "dof_vel_scale": 0.05,
        "cmd_scale": [2, 2, 0.25],
        "action_scale": 0.25,
        "num_obs": width,
    } | {
        "names": {"mujoco_joint_names": OURS, "model_joint_names": ISAAC},
        "motors": {"joint2motor_idx": [SDK.index(name) for name in ISAAC]},
        "mjcf": {"xml_path": "{LEGGED_GYM_ROOT_DIR}/scene.xml"},
    }[order]
    path = write_yaml(tmp_path / "deploy" / "deploy_mujoco" / "configs" / "go2.yaml", config)
    weights = write_linear(tmp_path / "deploy" / "pre_train" / "motion.onnx", width)

    def frame(t):
        phase = np.array([np.sin(2 * np.pi * t["t"] / 0.8), np.cos(2 * np.pi * t["t"] / 0.8)])
        parts = [t["w"] / 4, t["g"], t["c"] * (2, 2, 0.25), t["q"], t["dq"] / 20, t["a"]]
        return [2 * t["v"]] * (width == 48) + parts + [phase] * (width == 47)

    assert_runs_as(path, ISAAC, frame, lambda frames: frames[-1], weights, lambda a, pose: (a, pose + a / 4))


@pytest.fixture
def isaac_lab(tmp_path, write_yaml):
    def write(extra=(), stiffness=GAINS):
        plain = {"clip": None, "scale": None, "history_length": 0}
        terms = [
            {
                "name": "base_lin_vel",
                "shape": [3],
                "overloads": {"clip": [-1, 1], "scale": 2, "history_length": 3},
            },
            {"name": "generated_commands", "shape": [3], "overloads": plain},
            {"name": "joint_vel_rel", "shape": [12], "joint_names": ISAAC, "overloads": plain},
            {"name": "last_action", "shape": [12], "overloads": plain},
        ]
        action = {
            "name": "joint_position_action",
            "joint_names": SDK,
            "scale": 0.5,
            "offset": listed(POSE, SDK),
        }
        robot = {"joint_names": ISAAC, "default_joint_pos": listed(POSE, ISAAC)}
        robot |= {"default_joint_stiffness": listed(stiffness, ISAAC)}
        robot |= {"default_joint_damping": listed(GAINS / 10, ISAAC)}
        content = {"actions": [action], "articulations": {"robot": robot}, "scene": {"dt": 0.02}}
        content["observations"] = {"policy": [*terms, *extra]}
        return write_yaml(tmp_path / "io_descriptors" / "IO_descriptors.yaml", content)

    return write


def test_isaac_lab(tmp_path, isaac_lab, write_linear):
    assert_runs_as(
        isaac_lab().parent,
        SDK,
        lambda t: [2 * t["v"].clip(-1, 1), t["c"], t["dq"][[SDK.index(name) for name in ISAAC]], t["a"]],
        lambda frames: by_term(frames, [3, 1, 1, 1]),
        write_linear(tmp_path / "exported" / "policy.onnx", 36),
        lambda action, pose: (action, pose + action / 2),
        start_with_zeros=False,
    )


@pytest.mark.parametrize("early", [False, True])
def test_mjlab(tmp_path, write_linear, early):
    lists = {"joint_stiffness": GAINS, "joint_damping": GAINS / 10, "default_joint_pos": POSE}
    metadata = {key: ",".join(f"{x:.3f}" for x in listed(values, SDK)) for key, values in lists.items()}
    metadata |= {"joint_names": ",".join(SDK), "action_scale": "0.5"}
    metadata["observation_names"] = "base_lin_vel,joint_pos,command"
    if not early:
        metadata["observation_terms_scale"] = "1.000,2.000,1.000;2.000;3.000"
        metadata["observation_terms_clip"] = "-inf;inf,-1.000;1.000,-inf;inf"
        metadata["observation_terms_history_length"] = "0.000,2.000,0.000"
    weights = write_linear(tmp_path / "go1_velocity.onnx", 18 if early else 30, metadata=metadata)
    imu = load_robot().joint_anchors[:, 0].mean(axis=0)

    def frame(t):
        velocity = t["v"] + np.cross(t["w"], imu)
        return [velocity, t["q"], t["c"]] if early else [velocity, 2 * t["q"].clip(-1, 1), t["c"] * (1, 2, 3)]

    assert_runs_as(
        tmp_path / "go1_velocity.onnx",
        SDK,
        frame,
        lambda frames: by_term(frames, [1, 1 if early else 2, 1]),
        weights,
        lambda action, pose: (action, pose + action / 2),
        start_with_zeros=False,
    )


@pytest.mark.parametrize(
    ("legs", "parts", "form"),
    [
        ("LF RF LH RH", "HAA HFE KFE", "{}_{}"),
        ("FL FR HL HR", "HipX HipY Knee", "{}_{}_joint"),
        ("fl fr hl hr", "hx hy kn", "{}.{}"),
        ("front_left front_right rear_left rear_right", "abduction hip knee", "{1}_{0}"),
        ("FL FR RL RR", "hip thigh calf", "robot/{}_{}_joint"),
    ],
)
def test_joints_are_found_by_name_in_any_order(legs, parts, form):
    names = [form.format(leg, part) for leg in legs.split() for part in parts.split()]
    order = np.random.default_rng(0).permutation(12).tolist()
    assert joint_indices([names[i] for i in order]) == order


def test_unsupported_policies_are_refused_with_the_cause(tmp_path, rl_sar, isaac_lab, write_linear):
    def refused(path, message, *sets):
        with pytest.raises(InputError, match=message):
            parse_specs([path], sets)[0].check_on_robot(load_robot())

    refused(rl_sar(wheel_indices=[12], default_dof_pos=[0] * 16), "wheeled")
    refused(rl_sar(default_dof_pos=[0] * 29), "29 joints.*humanoid")
    refused(rl_sar(robot="g1", default_dof_pos=[0] * 29), "g1, a humanoid")
    refused(rl_sar(robot="h1"), "h1, a humanoid")
    refused(rl_sar(joint_mapping=[0] * 12), "joint_mapping")
    refused(rl_sar(rl_kp="stiff"), r"config.yaml, line \d+: go2/walk.rl_kp")
    refused(rl_sar(), "net.onnx is not a file.*--set model=")
    write_linear(tmp_path / "go2" / "walk" / "net.onnx", 90)
    refused(rl_sar(), "for go2, but the robot is sirius-belt.*--robot")
    refused(rl_sar(), "adds up to 45.*takes 90.*history.frames=2", "robot=any")
    (tmp_path / "go2" / "base.yaml").unlink()
    refused(tmp_path / "go2" / "walk", "base.yaml")
    refused(isaac_lab([{"name": "height_scan", "shape": [187]}]), "cannot be supplied.*'height_scan'")
    refused(isaac_lab(stiffness=0 * GAINS), "stiffness is 0.*--set kp=")
    (tmp_path / "env.yaml").write_text("sim: !!python/tuple [1]\nscene: {}\ndecimation: 4\n")
    refused(tmp_path / "env.yaml", "IO_descriptors.yaml")


def test_an_unsupported_term_can_be_replaced_by_a_constant(tmp_path, isaac_lab, write_linear):
    write_linear(tmp_path / "exported" / "policy.onnx", 36 + 187)
    sets = ["observations.height_scan={term: constant, scale: -0.1}", "robot=any"]
    (policy,) = parse_specs([isaac_lab([{"name": "height_scan", "shape": [187]}])], sets)
    assert policy.build(load_robot()).settings.width == 223


def test_default_labels_tell_policies_apart(tmp_path, rl_sar, described, write_linear):
    paths = [rl_sar("himloco"), rl_sar("robot_lab")]
    for path in paths:
        write_linear(path.with_name("net.onnx"), 45)
    write_linear(tmp_path / "mine.onnx", 15)
    for run in ("monday", "tuesday"):
        (tmp_path / run).mkdir()
        paths.append(tmp_path / run / "best.policy.yaml")
        paths[-1].write_text(f"base: ../{described().name}")
    labels = [spec.label for spec in parse_specs(paths)]
    assert labels == ["go2-himloco", "go2-robot_lab", "monday-best", "tuesday-best"]
