"""Program files through the commands: starters, the resume key, permissions and killed processes."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from sirius_bench.benchmarks.controller_specs.parsing import parse_specs
from sirius_bench.benchmarks.runner.run_plan import make_run_plan
from sirius_bench.benchmarks.runner.workers import cluster
from sirius_bench.benchmarks.storage.rows import EpisodeKey
from sirius_bench.common.errors import InputError

pytestmark = pytest.mark.integration

MINE = "lab/mine.program.yaml"
RUN = ("run", "short.yaml", "--seeds", 1, "-j", 1)
integration = pytest.mark.integration


@pytest.fixture
def program(cli):
    """Write the Python starter in lab/, and return a function that edits a file there."""
    assert cli("new", "program", "lab/mine").status == 0

    def edit(old, new, name="mine.py"):
        text = Path("lab", name).read_text()
        assert old in text
        Path("lab", name).write_text(text.replace(old, new, 1))

    edit('"python3"', json.dumps(sys.executable), "mine.program.yaml")
    return edit


def digest(*sets, target=MINE):
    return parse_specs([target], sets)[0].digest()


def marks_its_start(program):
    program("def main():\n", "def main():\n    open('ran', 'w')\n")
    return Path("lab/ran")


@integration
@pytest.mark.parametrize("language", ["python", "cpp"])
def test_a_starter_equals_the_same_controller_as_a_class(cli, inline, table, language):
    assert cli("new", "program", "lab/my robot", "--language", language).status == 0
    target = "lab/my robot.program.yaml"
    if language == "cpp":
        if not shutil.which("c++"):
            pytest.skip("needs a C++ compiler")
        assert "Build the program" in cli(*RUN, "-c", target).err
        subprocess.run(["c++", "-O2", "my robot.cpp", "-o", "my robot"], cwd="lab", check=True)
    stiffer = ("--set", "parameters.stiffness=250", "--set", "stiffness=250")
    assert cli(*RUN, "-c", target, "-c", "stand.py", *stiffer).status == 0
    rows = {row["controller"]: row for row in table()}
    assert rows["my robot"]["status"] == "ok"
    assert float(rows["my robot"]["height_mae"]) == pytest.approx(float(rows["Stand"]["height_mae"]))
    assert "gave valid commands, and the robot stayed up" in cli("check", target, "--robot", "go2").out


def test_new_writes_both_files_or_neither(cli):
    Path("mine.py").write_text("mine")
    assert "mine.py already exists" in cli("new", "program", "mine").err
    assert (Path("mine.py").read_text(), Path("mine.program.yaml").exists()) == ("mine", False)


def test_the_resume_key_covers_the_programs_files(program):
    Path("lab/models").mkdir()
    for name in ("helper.py", "gains.txt", "models/net.bin", "log.txt"):
        Path("lab", name).write_text("1")
    Path("lab/tool").write_text("#!/bin/sh\n")
    Path("lab/tool").chmod(0o755)
    program("import sys", "import sys, helper")
    command = "command: [./tool, mine.py, --gains=gains.txt, log.txt]\nfiles: [models]\noutputs: [log.txt]"
    Path(MINE).write_text(f"protocol: pipe\n{command}\nparameters: {{a: 1}}")
    keys = [digest(), digest("parameters.a=2")]
    for name in ("tool", "mine.py", "helper.py", "gains.txt", "models/net.bin", "models/new.bin"):
        with Path("lab", name).open("a") as file:
            file.write("# changed\n")
        keys.append(digest())
    assert len(set(keys)) == len(keys)
    Path("lab/log.txt").write_text("2")
    shutil.move("lab", "moved")
    assert digest("show_output=true", target="moved/mine.program.yaml") == keys[-1]


def test_paths_are_never_relative_to_the_working_directory(program):
    Path("tool").write_text("#!/bin/sh\n")
    Path("tool").chmod(0o755)
    for key, value in (("command", "[./tool]"), ("command", "[tool]"), ("files", "[tool]")):
        with pytest.raises(InputError, match=rf"mine\.program\.yaml: {key}: .*lab"):
            digest(f"{key}={value}")


def test_a_program_says_what_it_follows_and_takes_only_its_own_parameters(program):
    assert parse_specs([MINE], ["follows=[gait, velocity]"])[0].commands() == ("velocity", "gait")
    with pytest.raises(InputError, match="Did you mean 'stiffness'"):
        digest("parameters.stifness=1")


def test_a_settings_file_needs_permission_and_cannot_change_what_runs(cli, program):
    ran = marks_its_start(program)
    Path("lab/soft.yaml").write_text("controller: mine.program.yaml\nsettings: {parameters.damping: 1}")
    for command in (("check",), (*RUN, "-c")):
        assert f"add --plugin {MINE}" in cli(*command, "lab/soft.yaml").err
    assert "was not run" in cli("check", "lab/soft.yaml", "--plugin", MINE).out
    (spec,) = parse_specs(["lab/soft.yaml"], plugins=[MINE])
    assert (spec.label, spec.digest()) == ("soft", digest("parameters.damping=1"))
    for change in ("command: [touch, ran]", "environment: {A: b}", "directory: .."):
        Path("lab/soft.yaml").write_text(f"controller: mine.program.yaml\nsettings: {{{change}}}")
        assert "cannot change a program's" in cli(*RUN, "-c", "lab/soft.yaml", "--plugin", MINE).err
    shutil.copy(MINE, "lab/plain.yaml")
    assert "must end in .program.yaml" in cli(*RUN, "-c", "lab/plain.yaml").err
    assert not ran.exists()


@integration
def test_check_runs_the_program_and_list_does_not(cli, program):
    ran = marks_its_start(program)
    listed = cli("list", MINE).out
    assert ("It was not run" in listed, "mine.py" in listed, ran.exists()) == (True, True, False)
    program("    angles = robot", "    assert observation['time'][0] < 0.1, 'too late'\n    angles = robot")
    checked = cli("check", MINE)
    assert ("running this program" in checked.out, ran.exists(), checked.status) == (True, True, 2)
    assert "AssertionError: too late" in checked.err


@integration
def test_the_sensors_that_it_asks_for_arrive(cli, program):
    program("SENSORS = []", "SENSORS = ['foot_forces', 'joint_torques']")
    weight = "abs(sum(observation['foot_forces']) / 9.81 / robot['mass'][0] - 1) < 0.2"
    sensed = f"observation['time'][0] < 0.9 or {weight} and observation['joint_torques'][2] > 1"
    program("    angles = robot", f"    assert {sensed}\n    angles = robot")
    assert cli("check", MINE).status == 0


@integration
def test_a_cluster_worker_needs_the_same_files(program, here, inline, monkeypatch):
    job = make_run_plan(["short.yaml"], [MINE], 1).job(EpisodeKey("short", "mine", 0))
    request = cluster._Request(job, "session", 60, "", {})
    (here / "far").mkdir()
    monkeypatch.chdir("far")
    workspace = cluster._Workspace("session", str(here / "far"))
    assert workspace.run(request, {}).rows[0]["status"] == "ok"
    (here / "lab/mine.py").write_text("another version")
    assert "is not as it was when the run began" in workspace.run(request, {}).rows[0]["message"]
    shutil.rmtree(here / "lab")
    assert "needs the same program at the same path" in workspace.run(request, {}).rows[0]["message"]
    workspace.close()


HANG = """    import os, subprocess, time
    if robot["parameters.damping"] == [0] and observation["time"][0] > 0.1:
        print("stuck with", os.environ.get("PYTHONPATH"), file=sys.stderr)
        daemon = subprocess.Popen(["sleep", "999"], start_new_session=True)
        os.symlink(f"{os.getpid()} {daemon.pid}", f"pids-{os.getpid()}")
        time.sleep(999)
    angles = robot"""


def hung_processes():
    return [int(pid) for link in Path("lab").glob("pids-*") for pid in str(link.readlink()).split()]


@integration
def test_a_hung_program_ends_only_its_own_episode(cli, program, table, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", "users-own")
    program("    angles = robot", HANG)
    cli(*RUN, "-c", f"hung={MINE}", "-c", MINE, "--set", "hung:parameters.damping=0", "--timeout", 5)
    rows = {row["controller"]: row for row in table()}
    assert (rows["hung"]["status"], rows["mine"]["status"]) == ("error", "ok")
    assert "timed out" in rows["hung"]["message"]
    assert '"stuck with users-own"' in rows["hung"]["message"]
    assert [psutil.pid_exists(pid) for pid in hung_processes()] == [False, False]


@integration
@pytest.mark.skipif(sys.platform != "linux", reason="needs a subreaper")
def test_no_process_outlives_a_killed_worker_or_command(program, spawn, wait_until):
    program("    angles = robot", HANG)
    options = ("-c", MINE, "--set", "parameters.damping=0", "--timeout", 999)
    main = spawn("-m", "sirius_bench.benchmarks", *RUN, *options, stderr=subprocess.DEVNULL)
    wait_until(hung_processes)
    first = hung_processes()
    psutil.Process(first[0]).parent().parent().kill()  # The worker. Its episode is then tried again.
    wait_until(lambda: len(hung_processes()) == 4 and not any(map(psutil.pid_exists, first)))
    os.kill(main.pid, 9)
    wait_until(lambda: not any(map(psutil.pid_exists, hung_processes())))


@pytest.mark.slow
@integration
@pytest.mark.parametrize(
    "study",
    [
        "sweep load.yaml --vary parameters.stiffness=100,300 --seeds 1",
        "capacity still.yaml --max-mass 4 --resolution 2 --seeds 1",
        "limits --axis axis.yaml --seeds 1 --episodes 4",
        "stress load.yaml --episodes 20",
        "view still.yaml --html replay.html",
    ],
    ids=lambda study: study.split()[0],
)
def test_every_study_runs_a_program(cli, program, inline, study):
    ran = marks_its_start(program)
    program("[velocity, height, heading, gait]", "[velocity]", "mine.program.yaml")
    still = "duration: 0.5\ngait: {type: stand}\n"
    Path("still.yaml").write_text(still)
    Path("load.yaml").write_text(still + "disturbances: [{type: payload, mass: [1, 2]}]")
    Path("axis.yaml").write_text("scenario: load.yaml\nfield: disturbances.0.mass\neasiest: 1\nhardest: 3\n")
    result = cli(*study.split(), "-c", MINE)
    assert result.status == 0, result.err
    assert ran.exists()
    assert "ProgramError" not in result.out + result.err
