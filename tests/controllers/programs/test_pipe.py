"""The pipe protocol and the program's process, without a simulation."""

import json
import sys
from contextlib import closing

import numpy as np
import psutil
import pytest

from sirius_bench.assets import load_robot
from sirius_bench.controllers import make_controller
from sirius_bench.controllers.programs import pipe, process
from sirius_bench.controllers.programs.process import ProgramError, time_limit

pytestmark = pytest.mark.integration

# Written from the tables of docs/programs.md. BEFORE runs before `ready`, and EACH before every answer.
PROGRAM = """
import os, struct, sys, time
source, nan = sys.stdin.buffer, float("nan")
lines = [line.decode() for line in iter(source.readline, b"end\\n")]
ready = "ready 1 500"
print("famous", "\\x1b[31mwords\\x1b[0m", file=sys.stderr)
BEFORE
os.write(1, ready.encode() + b"\\n")
while message := source.read(584):
    seen = struct.unpack("<73d", message)
    answer = [seen[0], *range(60)]
    EACH
    os.write(1, struct.pack(f"<{len(answer)}d", *answer))
"""
SIZES = {"position": 3, "orientation": 4, "linear_velocity": 3, "angular_velocity": 3, "acceleration": 3}
SIZES |= {"joint_positions": 12, "joint_velocities": 12, "foot_contacts": 4, "command": 4, "gait": 6}


@pytest.fixture(scope="module")
def robot():
    return load_robot("go2")


@pytest.fixture
def start(tmp_path, robot):
    def start(before="", each="pass", **settings):
        (tmp_path / "p.py").write_text(PROGRAM.replace("BEFORE", before).replace("EACH", each))
        given = {"protocol": "pipe", "command": [sys.executable, "-S", "p.py"], "directory": str(tmp_path)}
        return closing(make_controller(pipe.PipeProgram, robot, given | settings))

    before = set(psutil.Process().children(recursive=True))
    yield start
    assert set(psutil.Process().children(recursive=True)) <= before


def observation(time=0.0, **extra):
    numbers = iter(range(1, 55))
    return {"time": [time]} | {k: [next(numbers) for _ in range(size)] for k, size in SIZES.items()} | extra


def test_the_messages_are_as_documented(start, robot, tmp_path):
    save = "import json; json.dump([lines, seen], open('seen.json', 'w'))"
    parameters = {"gains": [1, 0.1], "mode": "fast trot", "on": True}
    with start("ready += ' foot_forces'", save, parameters=parameters) as program:
        command = program.drive(observation(0.5, foot_forces=[7, 8, 9, 10]))
    assert program.extra_sensors == ("foot_forces",)
    assert command.tolist() == np.arange(60).reshape(5, 12).tolist()
    lines, seen = json.loads((tmp_path / "seen.json").read_text())
    np.testing.assert_array_equal(seen, [0.5, *range(1, 55), 0, 0, 7, 8, 9, 10, *[np.nan] * 12])
    values = dict(line.strip().split(" ", 1) for line in lines)
    assert lines[0] == "sirius-bench 1\n"
    assert [values[f"parameters.{name}"] for name in parameters] == ["1.0 0.1", "fast trot", "1"]
    for name in ("mass", "foot_radius", "joint_axes", "link_inertias", "stance_angles"):
        assert list(map(float, values[name].split())) == np.ravel(getattr(robot, name)).tolist()


@pytest.mark.parametrize("rate", [50, 200, 500])
def test_the_program_chooses_its_rate(start, rate):
    with start(f"ready = 'ready 1 {rate}'", "answer[1] = seen[0]") as program:
        times = {program.drive(observation(tick * 0.002))[0, 0] for tick in range(100)}
    assert len(times) == rate / 5


def test_an_answer_may_come_in_parts(start):
    parts = "[(os.write(1, struct.pack('<d', answer.pop(0))), time.sleep(0.01)) for _ in range(5)]"
    with start(each=parts) as program:
        assert program.drive(observation(0.25))[4, 11] == 59


def test_a_reset_clears_the_programs_state(start):
    with start("count = 0", "answer[1] = count = count + 1") as program:
        assert [program.drive(observation(time))[0, 0] for time in (0, 0.002)] == [1, 2]
        program.reset()
        assert program.drive(observation())[0, 0] == 1


def test_a_flood_on_the_error_stream_is_harmless(start):
    with start(each="sys.stderr.write('x' * 5_000_000 + 'end')") as program:
        assert program.drive(observation())[0, 1] == 1
    assert program.process.output == "x" * 4093 + "end"


@pytest.mark.parametrize(
    ("before", "each", "message"),
    [
        ("sys.exit(3)", "pass", "exited with status 3"),
        ("print('Loading')", "pass", 'wrote "Loading'),
        ("ready = 'ready 2 500'", "pass", "version is 1"),
        ("ready = 'ready 1 1000'", "pass", "1 to 500 Hz"),
        ("ready = 'ready 1 nan'", "pass", "1 to 500 Hz"),
        ("ready += ' foot_force'", "pass", "Did you mean 'foot_forces'"),
        ("", "os.kill(os.getpid(), 11)", "died of signal 11"),
        ("", "1 / 0", "ZeroDivisionError"),
        ("", "print('step 1')", 'wrote "step 1'),
        ("", "os.close(1); time.sleep(999)", "closed its standard output"),
        ("", "answer[56] = nan", "NaN as the torque of joint 7 (RL hip)"),
        ("", "answer[1] = float('inf')", "inf as the target angle of joint 0"),
        ("", "answer[25] = -1", "-1 as the kp of joint 0"),
        ("", "answer.append(0)", "of 496 bytes"),
        ("", "del answer[13:]", "of 104 bytes"),
        ("", "answer[0] += 1", "does not begin with the observation's time"),
    ],
)
def test_a_failure_is_explained_with_the_last_words(start, monkeypatch, before, each, message):
    monkeypatch.setattr(pipe, "REST_TIMEOUT", 0.3 if "del" in each else 60)
    monkeypatch.setattr(process, "STATUS_TIMEOUT", 0.3 if "close" in each else 60)
    with pytest.raises(ProgramError) as error, start(before, each) as program:
        program.drive(observation())
    assert message in str(error.value)
    assert "famous words" in str(error.value)


def test_a_hung_program_times_out(start):
    times_out = pytest.raises(ProgramError, match=r"timed out.*famous words")
    with start(each="time.sleep(999)") as program, time_limit(lambda: 0.3), times_out:
        program.drive(observation())


def test_a_file_that_cannot_be_executed(start, tmp_path):
    (tmp_path / "script").write_text("touch ran\n")
    (tmp_path / "script").chmod(0o755)
    with pytest.raises(ProgramError, match="#! line"):
        start(command=["script"])
    assert not (tmp_path / "ran").exists()  # A shell would have run it.


@pytest.mark.skipif(sys.platform != "linux", reason="needs a subreaper")
def test_a_daemon_ends_with_the_program(start, tmp_path):
    daemon = (
        "if not os.fork():\n os.setsid()\n"
        " if pid := os.fork(): open('pid', 'w').write(str(pid)); os._exit(0)\n"
        " time.sleep(999)\nos.wait()"
    )
    with start(daemon):
        pid = int((tmp_path / "pid").read_text())
        assert psutil.pid_exists(pid)
    assert not psutil.pid_exists(pid)
