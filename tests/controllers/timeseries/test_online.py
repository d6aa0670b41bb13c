"""`OnlineArmav` on signals like a trotting robot's: an offset, a gait, a sinusoid and noise."""

import pickle

import numpy as np
import pytest

from sirius_bench.common.errors import InputError
from sirius_bench.controllers.timeseries import Armav, OnlineArmav, OnlineSettings

SCALES = np.array([0.01, 0.1, 1.0, 0.03])
TIME = np.arange(512)[:, None]


def gait(period=12):
    cycle = np.random.default_rng(period).normal(size=(period, 4))
    return (cycle - cycle.mean(axis=0))[TIME[:, 0] % period] + 3


def forces():
    stance = (TIME + 6 * np.repeat([0, 1, 1, 0], 3)) % 12 < 6
    return stance * np.random.default_rng(0).normal(size=12)


def errors(clean, noise=0.02, learner=None):
    """Forecast minus the clean signal, (origins, 12, 4), divided by the scales."""
    learner, u = learner or OnlineArmav(4, 12), forces()
    z = (clean + noise * np.random.default_rng(1).normal(size=clean.shape)) * SCALES
    forecasts = []
    for t in range(len(z) - 12):
        learner.update(z[t], u[t])
        forecasts.append(learner.forecast(12, u[t + 1 : t + 13]) / SCALES - clean[t + 1 : t + 13])
    return np.array(forecasts)


def rms(values, axis=None):
    return np.sqrt(np.mean(values**2, axis=axis))


@pytest.mark.parametrize("period", [6, 12, 17])
@pytest.mark.parametrize("noise", [0, 0.02])
def test_a_gait_is_forecast_accurately_and_without_bias_at_every_horizon(period, noise):
    late = errors(gait(period), noise)[-204:]
    assert rms(late, axis=0).max() < 0.06
    assert np.abs(late.mean(axis=0)).max() < 0.01


@pytest.mark.parametrize("hertz", [0.5, 1.3, 3])
def test_a_sinusoid_on_top_is_forecast_too(hertz):
    assert rms(errors(gait() + 3 * np.sin(2 * np.pi * hertz * 0.03 * TIME))[300:, -1]) < 0.15


def test_three_seconds_after_a_cold_start_are_enough():
    assert rms(errors(gait())[100:130]) < 0.1


def test_a_step_is_followed_at_once_and_is_not_forecast_again():
    after = errors(gait() + 10 * (TIME >= 300))[306:, 0]
    assert np.abs(after).max() < 1.5 and rms(after[60:]) < 0.15


def test_a_ramp_is_followed():
    assert np.abs(errors(gait() + np.clip((TIME - 200) / 10, 0, 10))[:, 0][200:]).max() < 0.6


def test_before_the_first_fit_the_forecast_is_the_running_mean():
    learner = OnlineArmav(1)
    for sample in (4.0, 2.0, 6.0):
        learner.update(sample)
    assert learner.order == (0, 0)
    np.testing.assert_allclose(learner.forecast(12), 4.0)


def test_the_f_test_keeps_the_order_low_for_noise_and_raises_it_for_a_gait():
    quiet, walking = OnlineArmav(4, 12), OnlineArmav(4, 12)
    errors(0 * gait(), 1.0, quiet)
    errors(gait(), 0.1, walking)
    assert quiet.order[0] <= 6 and quiet.white and quiet.steps
    assert walking.order[0] >= 11


@pytest.mark.parametrize(
    "clean",
    [
        1.02**TIME * gait(),
        (-1.03) ** TIME * np.ones(4),
        0 * gait(),
        gait() * 1e6 ** (TIME // 100 % 2),
        gait(),
    ],
    ids=["growing", "growing and alternating", "zero", "bursts", "on the unit circle"],
)
def test_the_active_model_is_always_stable_and_invertible(clean):
    learner = OnlineArmav(4, 12, OnlineSettings(max_order=12, window=60, work_every=1))
    for t, (z, u) in enumerate(zip(clean[:300], forces(), strict=False)):
        learner.update(z, u)
        assert np.isfinite(learner.forecast(12)).all()
        if t % 4 == 0:
            assert learner.model.stable and learner.model.invertible
    assert learner.order[0] > 0


def test_a_pickled_copy_continues_identically():
    learner, z = OnlineArmav(4), gait() + np.random.default_rng(0).normal(size=(512, 4))
    for sample in z[:203]:
        learner.update(sample)
    copy = pickle.loads(pickle.dumps(learner))
    for sample in z[203:]:
        learner.update(sample)
        copy.update(sample)
        assert np.array_equal(learner.forecast(12), copy.forecast(12))


def test_a_frozen_model_forecasts_as_it_does_offline_and_a_started_one_learns():
    rng = np.random.default_rng(0)
    model = Armav([0.9, -0.3], [0.4], [0.5, 1.0], mean=2.0, input_mean=[1.0, -1.0])
    z, u = rng.normal(size=200), rng.normal(size=(212, 2))
    frozen, started = OnlineArmav(1, 2, start=model, frozen=True), OnlineArmav(1, 2, start=model)
    assert started.order == (2, 1) and started.forecast(1) == 2.0
    for t in range(200):
        frozen.update(z[t], u[t])
        started.update(z[t], u[t])
    np.testing.assert_allclose(frozen.forecast(12, u[200:])[:, 0], model.forecast(z, 12, u[:200], u[200:]))
    assert abs(started.model.phi[0, 0, 0]) < 0.5


def test_a_sample_with_nan_is_refused_and_changes_nothing():
    learner = OnlineArmav(1)
    learner.update(1.0)
    with pytest.raises(InputError, match="NaN"):
        learner.update(np.nan)
    assert learner.forecast(1) == 1.0


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: OnlineArmav(1, start=Armav([1.1])), "not stable"),
        (lambda: OnlineArmav(1, start=Armav([0.5], [2.0])), "not invertible"),
        (lambda: OnlineArmav(4, start=Armav([0.5])), "4 channels"),
        (lambda: OnlineArmav(1, frozen=True), "frozen"),
        (lambda: OnlineArmav(1, start="model.json"), "must be an Armav"),
        (lambda: OnlineArmav(1, settings={"windw": 100}), "Did you mean 'window'"),
        (lambda: OnlineArmav(0), "channels"),
        (lambda: OnlineArmav(4).update([1.0]), "shape"),
        (lambda: OnlineArmav(4).forecast(0), "horizon"),
        (lambda: OnlineArmav(1, 2).forecast(3, np.zeros((2, 2))), "shape"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
