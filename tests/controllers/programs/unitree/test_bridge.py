"""Unitree programs behind the bridge. All DDS traffic stays in the bridge's private network namespace."""

import os
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from sirius_bench.assets import InputError, load_robot
from sirius_bench.common.drivers import TORQUE
from sirius_bench.controllers import make_controller
from sirius_bench.controllers.programs.process import ProgramError
from sirius_bench.controllers.programs.settings import read_program
from sirius_bench.controllers.programs.unitree import clock, controller, isolation
from sirius_bench.controllers.programs.unitree.controller import UnitreeProgram, require_support
from sirius_bench.envs.env import SiriusBeltEnv
from sirius_bench.envs.truth import TRUTH

pytestmark = [
    pytest.mark.integration,
    pytest.mark.skipif(sys.platform != "linux", reason="network namespaces need Linux"),
]
HERE = Path(__file__).parent
EXAMPLES = HERE.parents[3] / "examples"


@pytest.fixture
def supported():
    try:
        require_support()
    except InputError as error:
        pytest.skip(str(error))


def settings(mode, **more):
    command = [sys.executable, "deploy.py", mode]
    return {"protocol": "unitree", "command": command, "directory": str(HERE), "cyclonedds": "11"} | more


def run(mode, ticks=20, **more):
    """Return what `deploy.py` reports on each tick of a frozen robot, and the episode's notes."""
    robot = load_robot("go2")
    observation = dict.fromkeys(("angular_velocity", "acceleration"), np.zeros(3)) | {
        **dict.fromkeys(("joint_positions", "joint_velocities", "joint_torques"), robot.stance_angles),
        **{"orientation": [1, 0, 0, 0], "foot_forces": np.ones(4), "command": [0.3, 0.5, 0.25, 3.0]},
    }
    with closing(UnitreeProgram(robot, settings(mode, **more))) as program:
        reports = [program.drive(observation | {"time": [0.002 * tick]})[TORQUE] for tick in range(ticks)]
        return np.array(reports), program.diagnostics().notes


def test_every_kind_of_wait_follows_the_clock_and_racing_threads_repeat(supported):
    reports, notes = run("waits", 80, keys=[["L2+A", 0.02], ["none", 0.01]], sticks=[2, 1, 4])
    ticks, changes = np.unique(reports[:, 0], return_index=True)
    assert len(ticks) >= 16 and set(np.diff(ticks)) == {10} and set(np.diff(changes[1:])) == {5}
    assert len(set(reports[:, 5])) >= 15  # The racing threads ran.
    assert reports[-1, [1, 2, 3, 4, 6, 7]].tolist() == [0, 0.25, -0.25, -0.75, 32 + 256, 0.25]
    assert notes == ()


def test_the_motion_switcher_answers_a_timer_follows_the_clock_and_clipped_sticks_are_noted(supported):
    reports, notes = run("timerfd")
    assert set(np.diff(np.unique(reports[:, 0]))) == {10} and reports[-1, 4] == -1
    assert notes == ("the velocity command was clipped to the range of the remote's sticks",)


@pytest.mark.parametrize(
    "mode, reason",
    [
        ("random", "given the same states, a second run commanded otherwise at t = 0.000 s"),
        ("real-time", "the program escapes the simulated clock: its thread"),
        pytest.param(
            "spin", "the program escapes the simulated clock: it reads the clock", marks=pytest.mark.slow
        ),
    ],
)
def test_a_program_that_may_not_repeat_gets_a_note(supported, mode, reason):
    assert run(mode, 30)[1][0].startswith(f"not repeatable: {reason}")


def test_commands_with_a_wrong_crc_are_not_applied(supported, monkeypatch):
    monkeypatch.setattr(controller, "KEYS_DELAY", 0.02)
    monkeypatch.setattr(controller, "COMMAND_TIMEOUT", 0.02)
    with pytest.raises(ProgramError, match=r"no valid command .* wrong CRC"):
        run("bad-crc")


def test_the_program_sees_only_loopback_and_its_last_words_are_reported(supported):
    with pytest.raises(ProgramError, match=r'exited with status 1.*\["lo".*\]net:') as failure:
        run("network")
    assert str(Path("/proc/self/ns/net").readlink()) not in str(failure.value)


def test_a_user_without_privileges_is_isolated_too(supported):
    """The kernel refuses a plain network namespace to a process without capabilities."""
    drop = ["setpriv", "--bounding-set=-sys_admin", "--inh-caps=-all"] if os.geteuid() == 0 else []
    links = ["/proc/self/ns/user", "/proc/self/ns/net"]
    command = [*drop, *isolation.isolated("/usr/bin/env", "readlink", *links)]
    result = subprocess.run(command, capture_output=True, text=True)
    if drop and "none could be made" in result.stderr:
        pytest.skip("this machine allows no user namespaces")
    assert len(result.stdout.split()) == 2
    assert not set(result.stdout.split()) & {str(Path(link).readlink()) for link in links}


def test_nothing_starts_without_a_namespace(tmp_path, monkeypatch):
    """The limits on namespaces are set to zero, inside a user and network namespace of the test's own."""
    limit = 'for kind in net user; do echo 0 > /proc/sys/user/max_${kind}_namespaces || exit; done; exec "$@"'
    limited = ["unshare", "-Urn", "sh", "-c", limit, "sh"]
    if subprocess.run([*limited, "true"], capture_output=True).returncode:
        pytest.skip("this machine allows no user namespaces")
    started = tmp_path / "started"
    command = [*limited, *isolation.isolated("/usr/bin/env", "touch", str(started))]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 1 and isolation.REFUSAL in result.stderr and not started.exists()

    monkeypatch.setattr(controller, "isolated", lambda *words: [*limited, *isolation.isolated(*words)])
    monkeypatch.setattr(controller, "require_support", require_support.__wrapped__)
    with pytest.raises(InputError, match=r"cannot reach a real robot, and none could be made .* Allow"):
        UnitreeProgram(load_robot("go2"), settings("waits"))


def test_isolation_is_verified_from_inside(monkeypatch):
    monkeypatch.delenv(isolation.HOST_NETWORK, raising=False)
    with pytest.raises(OSError, match="in the host's network namespace"):
        isolation.require_isolation()
    monkeypatch.setenv(isolation.HOST_NETWORK, "another")
    monkeypatch.setattr(isolation.socket, "if_nameindex", lambda: [(1, "lo"), (2, "eth0")])
    with pytest.raises(OSError, match="has the interface eth0"):
        isolation.require_isolation()


def test_a_missing_compiler_and_a_wrong_robot_are_explained(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv("CC", "no-such-compiler")
    with pytest.raises(InputError, match="needs a C compiler, and there is no no-such-compiler"):
        clock.build_library()
    with pytest.raises(InputError, match="Add --robot go2"):
        UnitreeProgram(load_robot("sirius-belt"), settings("waits"))


def walk(make):
    """Return the ground truth of a short walk, and the controller's notes."""
    scenario = {"name": "walk", "robot": "go2", "duration": 1.2, "sensing": "onboard"}
    with SiriusBeltEnv(scenario | {"command": [{"forward": 0.4, "ramp": 0.3}]}) as env:
        observation, _ = env.reset(seed=0)
        with closing(make(env.nominal_robot)) as driver:
            env.add_sensors(driver.extra_sensors, observation)
            rows = []
            for _ in range(600):
                observation, _, fell, _, info = env.step(driver.drive(observation))
                rows.append(info["truth"])
                assert not fell
            return np.array(rows).view(TRUTH)[:, 0], driver.diagnostics().notes


def test_the_example_walks_as_armav_does(supported):
    direct, _ = walk(lambda robot: make_controller("armav", robot))
    example = read_program(EXAMPLES / "unitree_armav.program.yaml")
    local = {"command": (sys.executable, *example.command[1:]), "directory": str(EXAMPLES)}
    bridged, notes = walk(lambda robot: UnitreeProgram(robot, example.model_copy(update=local)))
    assert notes == ()
    assert bridged["position"][-1, 0] > 0.3
    assert np.abs(bridged["position"] - direct["position"]).max() < 0.005
