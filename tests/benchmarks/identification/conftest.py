import numpy as np
import pandas as pd
import pytest

from sirius_bench.benchmarks.identification.armav.signals import read_log
from sirius_bench.benchmarks.identification.fit_options import ColumnOptions, SignalOptions


@pytest.fixture
def walk():
    """A pose log at 100 Hz in SI units: 12 s of walking at 2 Hz, while yaw passes through π."""
    time, rng = np.arange(1200) / 100, np.random.default_rng(0)
    phase, noise = 4 * np.pi * time, 1e-4 * rng.normal(size=(4, 1200))
    yaw = 2.9 + 0.05 * time + 0.02 * np.cos(phase) + noise[2]
    return pd.DataFrame(
        {
            "time": time,
            "roll": 0.06 * np.sin(phase) + noise[0],
            "pitch": 0.01 + 0.02 * np.sin(2 * phase + 1) + noise[1],
            "yaw": (yaw + np.pi) % (2 * np.pi) - np.pi,
            "z": 0.3 + 0.008 * np.cos(2 * phase) + noise[3],
        }
    )


@pytest.fixture
def read(tmp_path):
    """Save a data frame as CSV, and read its series and notes. Keywords are the command's options."""

    def read(log, **options):
        log.to_csv(tmp_path / "log.csv", index=False)
        columns = {name: options.pop(name) for name in list(options) if hasattr(ColumnOptions, name)}
        series, notes = read_log(
            tmp_path / "log.csv", ColumnOptions(**columns), SignalOptions(**options), 0.25
        )
        return series, " ".join(notes)

    return read
