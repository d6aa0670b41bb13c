"""The file of a fitted model."""

import json
from pathlib import Path

import numpy as np
import pytest

from sirius_bench.common.errors import InputError
from sirius_bench.controllers.timeseries import Armav, FittedModel

VERSION_1 = Path(__file__).parent / "data" / "model-v1.json"


def test_version_1_still_loads_with_the_same_meaning():
    fitted = FittedModel.load(VERSION_1)
    assert (fitted.signal, fitted.sample_time, fitted.channels) == ("rates", 0.03, ("pitch", "height"))
    assert fitted.model.forecast([[3.0, 3.0]], 1, [0.25], [1.25]).tolist() == [[3.0, -1.0]]


@pytest.mark.parametrize("n, m", [(3, 2), (2, 0), (0, 0)])
def test_a_model_is_saved_and_loaded_exactly(tmp_path, n, m):
    rng = np.random.default_rng(0)
    model = Armav(1e-7 * rng.normal(size=(n, 2, 2)), rng.normal(size=(m, 2, 2)), mean=[1e-20, 3.0])
    FittedModel(model, 0.01, "tracking", ('Höhe "1"', "null"), source="😀\x85\udc80.csv").save(
        tmp_path / "m.json"
    )
    back = FittedModel.load(tmp_path / "m.json")
    assert back.channels == ('Höhe "1"', "null")
    for name, values in vars(model).items():
        np.testing.assert_array_equal(getattr(back.model, name), values, strict=True)


@pytest.mark.parametrize(
    "change, message",
    [
        ({"version": 2}, "newer than version 1"),
        ({"format": "other"}, "not a fitted model"),
        ({"sample_time": 0}, "sample_time"),
        ({"channels": ["pitch"]}, "`channels` has 1 names"),
        ({"phi": [[[0.5, 0.25], [0.0]]]}, "rectangular"),
        ({"phi": [[[0.0, 0.0], [0.0, 0.0]]] * 400}, "limit"),
        ({"mean": [float("nan"), 0]}, "mean"),
        ({"mean": []}, "mean"),
        ({"thetta": []}, "theta"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, change, message):
    (tmp_path / "m.json").write_text(json.dumps(json.loads(VERSION_1.read_text()) | change))
    with pytest.raises(InputError, match=rf"m\.json.*{message}"):
        FittedModel.load(tmp_path / "m.json")


@pytest.mark.parametrize(
    "wanted, message",
    [
        (("literal", 0.03, ["pitch", "height"]), "signal is 'rates', not 'literal'"),
        (("rates", 0.01, ["pitch", "height"]), "0.03 s, not 0.01 s"),
        (("rates", 0.03, ["height", "pitch"]), "channels are pitch, height"),
    ],
)
def test_a_mismatch_is_named(wanted, message):
    fitted = FittedModel.load(VERSION_1)
    fitted.require("rates", 0.03, ["pitch", "height"])
    with pytest.raises(InputError, match=message):
        fitted.require(*wanted)
