"""Result folders with chosen metric values, written in the real formats without simulating."""

import csv

import numpy as np
import pytest

from sirius_bench.benchmarks.storage import rows as records
from sirius_bench.benchmarks.storage.manifest import ControllerRecord, Manifest, ScenarioRecord
from sirius_bench.benchmarks.storage.trace import Trace
from sirius_bench.controllers.base import COMMANDS
from sirius_bench.envs.truth import TRUTH
from sirius_bench.scenarios.disturbance import Event

DURATION = 10.0
TYPICAL = {"height_mean_error": -0.002, "height_mae": 0.002, "height_vibration": 0.004, "height_std": 0.001}
TYPICAL |= {f"{angle}_mae": 0.004 for angle in ("roll", "pitch", "yaw")} | {"velocity_mae": 0.02}
TYPICAL |= {f"{channel}_mse": 2e-5 for channel in ("roll", "pitch", "yaw", "height")}
TYPICAL |= {"gait_agreement": 0.97, "stepping": 0.98, "yaw_rate_mae": 0.02}


def _episodes(scenario, controller, seeds=5, fell=(), errors=(), window="steady", **metrics):
    """Return one row per seed. Each metric is one value for all seeds, or a list with one per seed."""
    rows = []
    for index, seed in enumerate(range(seeds) if isinstance(seeds, int) else seeds):
        row = {"scenario": scenario, "controller": controller, "seed": seed, "window": window}
        if seed in errors:
            row |= {"status": "error", "message": "ZeroDivisionError in act"}
        elif seed in fell:
            row |= {"status": "fell", "fall_time": 7.5}
        else:
            values = {name: value[index] if np.ndim(value) else value for name, value in metrics.items()}
            row |= {"status": "ok"} | TYPICAL | values
        rows.append(row)
    return rows


def _trace(row, log, force):
    truth = np.zeros(round(100 * (row.get("fall_time") or DURATION)), TRUTH)
    truth["time"] = np.arange(1, len(truth) + 1) / 100
    wave = np.sin(2 * np.pi * truth["time"] / 0.36)
    truth["height_command"] = 0.38
    truth["height"] = 0.38 + row.get("height_mean_error", 0) + 0.002 * wave
    truth["foot_forces"][:, 0] = force * (wave > 0)
    events = [Event(2.0, None, "payload 5 kg"), Event(6.0, 6.5, "push 60 N")]
    return Trace(truth, log, events, {}, row["controller"], row["seed"], row["status"], row.get("fall_time"))


def _write(folder, rows, traced=(), builtin=False, mass=5, settings=None, log=None, forces=None, policies=()):
    """Write `rows` as a results folder.

    `traced` lists the seeds that get a trace. `settings` and `forces` are keyed by controller. The
    controllers in `policies` accept only a velocity command.
    """
    windows, settings = {}, settings or {}
    for row in rows:
        windows.setdefault(row["scenario"], {})[row["window"]] = (5.0, DURATION)
    scenarios = {
        name: ScenarioRecord(
            digest=f"digest-{mass}",
            definition={"duration": DURATION, "disturbances": [{"type": "payload", "mass": mass}]},
            description=f"About {name}",
            builtin=builtin,
            headline=next(window for window in ("steady", "all", *reversed(values)) if window in values),
            windows=values,
            duration=DURATION,
        )
        for name, values in windows.items()
    }
    controllers = {
        label: ControllerRecord(
            target=label,
            settings=settings.get(label, {}),
            digest=repr(settings.get(label)),
            default=label not in settings,
            commands=("velocity",) if label in policies else COMMANDS,
        )
        for label in dict.fromkeys(row["controller"] for row in rows)
    }
    run = {"command": "sirius-bench run mine.yaml --seeds 5", "complete": True}
    run |= {"versions": {"mujoco": "4.2.0"}, "hardware": {"processor": "Abacus 9"}}
    manifest = Manifest(code="code", scenarios=scenarios, controllers=controllers, runs=[run])
    manifest.save(folder)
    (folder / records.TRACES).mkdir(exist_ok=True)
    with (folder / records.TABLE).open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, records.COLUMNS)
        writer.writeheader()
        writer.writerows({name: records.escape(value) for name, value in row.items()} for row in rows)
    for row in rows:
        if row["seed"] in traced and row["status"] != "error":
            label = row["controller"]
            trace = _trace(row, log if label == "armav" else None, (forces or {}).get(label, 120))
            records.EpisodeKey(row["scenario"], label, row["seed"]).trace(folder, manifest).write_bytes(
                trace.to_bytes()
            )
    return folder


@pytest.fixture(scope="session")
def episodes():
    return _episodes


@pytest.fixture(scope="session")
def stored(tmp_path_factory):
    """Write rows as a new results folder called `name`."""
    return lambda rows, name="results", **options: _write(
        tmp_path_factory.mktemp("run") / name, rows, **options
    )
