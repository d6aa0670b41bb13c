"""`sirius-bench joints`, on a log with known joint parameters."""

import mujoco
import numpy as np
import pytest

from sirius_bench.assets.loading import load_model
from sirius_bench.assets.model import RobotModel
from sirius_bench.benchmarks.cli import main
from sirius_bench.benchmarks.identification.joints.diagnosis import likely_cause, require_explained
from sirius_bench.benchmarks.identification.joints.replay import JointLog
from sirius_bench.common.errors import InputError
from sirius_bench.scenarios.hardware import load_hardware

pytestmark = pytest.mark.integration

TRUE = {"armature": [0.02, 0.03, 0.05], "frictionloss": [0.3, 0.2, 0.5], "damping": [0.3, 0.4, 0.5]}
HEADER = ",".join(["time", *(f"{j}_{kind}" for kind in ("angle", "target") for j in RobotModel.joints)])


@pytest.fixture(scope="module")
def rows():
    """Two seconds at 200 Hz from plain MuJoCo at a finer step, with the trunk fixed to the world."""
    description = load_model()
    spec = description.build()
    spec.delete(spec.joint("root"))
    spec.option.timestep = 0.0005
    model = spec.compile()
    for name, values in TRUE.items():
        getattr(model, f"dof_{name}")[:] = np.tile(values, 4)
    data, rest, found = mujoco.MjData(model), description.robot.stance_angles, []
    data.qpos[:] = rest
    for time in np.arange(400) * 0.005:
        target = rest + 0.25 * np.sin(2 * np.pi * time * np.linspace(0.7, 4, 12))
        found.append([time, *data.qpos, *target])
        for _ in range(10):
            data.ctrl[:] = 30 * (target - data.qpos) - data.qvel
            mujoco.mj_step(model, data)
    return np.array(found)


def run(tmp_path, rows, *more):
    np.savetxt(tmp_path / "log.csv", rows, delimiter=",", header=HEADER, comments="")
    return main(
        [
            "joints",
            str(tmp_path / "log.csv"),
            "--kp",
            "30",
            "--kd",
            "1",
            "-o",
            str(tmp_path / "out.yaml"),
            *more,
        ]
    )


def test_the_fit_recovers_the_joint_parameters(tmp_path, rows, capsys):
    assert run(tmp_path, rows, "--delay", "0") == 0
    joints = load_hardware(tmp_path / "out.yaml").joints
    assert joints.armature == pytest.approx(TRUE["armature"], rel=0.15)
    assert joints.dry_friction == pytest.approx(TRUE["frictionloss"] * 4, abs=0.06)
    assert joints.viscous_friction == pytest.approx(TRUE["damping"], abs=0.06)
    table = {
        line.split("|")[1].strip(): line.split("|")[2]
        for line in capsys.readouterr().out.split("\n")
        if "|" in line
    }
    assert float(table["Fitted"]) < 0.1 * float(table["No armature or friction"])
    assert run(tmp_path, rows) == 2
    assert "already exists" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("place", "value", "message"),
    [
        ((5, 3), 90, "line 7: 'FL_knee_angle'"),
        ((5, 0), 0, "line 7: the time"),
        (np.s_[:, 3:13:3], -1, "no knee"),
    ],
)
def test_a_bad_log_is_refused(tmp_path, rows, capsys, place, value, message):
    corrupted = rows.copy()
    corrupted[place] = value
    assert run(tmp_path, corrupted) == 2
    assert message in capsys.readouterr().err


def test_swapped_angles_and_targets_are_refused_and_nothing_is_written(tmp_path, rows, capsys):
    assert run(tmp_path, np.hstack([rows[:, :1], rows[:, 13:], rows[:, 1:13]]), "--delay", "0") == 2
    assert "columns are probably swapped" in capsys.readouterr().err
    assert not (tmp_path / "out.yaml").exists()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda angles: angles[:, np.r_[3:6, 0:3, 9:12, 6:9]], "FL_abduction_angle follows FR_abduction_t"),
        (lambda angles: angles * np.r_[-1, np.ones(11)], "FL_abduction move against"),
        (np.radians, "units probably differ"),
        (lambda angles: angles + 0.8, "zero position."),
        (lambda angles: angles, "--kp 30 and --kd 1"),
    ],
)
def test_the_likely_cause_is_named(rows, change, cause):
    log = JointLog(rows[:, 0], change(rows[:, 1:13]), rows[:, 13:], 30, 1)
    assert cause in likely_cause(log, np.ones(12, dtype=bool))


def test_one_unexplained_joint_is_refused_although_the_others_fit(rows):
    log, errors = JointLog(rows[:, 0], rows[:, 1:13], rows[:, 13:], 30, 1), np.full((400, 12), 0.002)
    require_explained("log.csv", log, log, errors)
    errors[:, 1] = 0.15
    with pytest.raises(InputError, match="almost nothing of FL_hip,"):
        require_explained("log.csv", log, log, errors)
