"""Fit an ARMAV model to the first part of a signal, and test its forecasts on the held-out rest."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from ....assets.robot import LEGS
from ....common.arrays import Array, BoolArray
from ....common.errors import InputError
from ....controllers.error_model import HORIZON, MPC_STEP
from ....controllers.timeseries import Armav, FittedModel, autocorrelation, fit_armav, select_order
from ....controllers.timeseries.order_selection import Autocorrelation, OrderStep
from ....controllers.timeseries.stability import root_radius
from ....controllers.timeseries.validation import constant_columns
from ..fit_options import FitOptions
from ..readers.sampling import RAW_COLUMNS, STILL_FRACTION, Series

MAX_FITTED = 3000
"""The most samples to fit: 90 s at the MPC's step. More would take longer and gain little."""
MAX_HELD_OUT = 20_000
MIN_HELD_OUT = 2 * HORIZON
RIDGE = 0.003
RIDGE_ORDER, PLAIN_ORDER = (24, 3), (12, 11)
"""The highest n and m to try, with a ridge and without."""
INPUTS = tuple(f"{leg}_{axis}" for leg in LEGS for axis in "xyz")

Progress = Callable[[tuple[int, int]], object] | None


@dataclass(frozen=True)
class LogFit:
    """A fitted model and its diagnostics. Arrays over channels cover only those in `varying`."""

    fitted: FittedModel
    series: Series
    varying: list[int]  # the channels that are not constant
    first: int  # samples from `first` to `split` were fitted, and those after were held out
    split: int
    steps: tuple[OrderStep, ...]
    check: Autocorrelation
    forecasts: Array  # (origins, HORIZON, channels): [k, j] is of sample split + k + j
    errors: dict[str, Array]  # root mean square, (HORIZON, channels), of "ARMAV", "persistence" and "mean"
    notes: list[str]

    @property
    def labels(self) -> list[tuple[str, str]]:
        """The name and unit of each varying channel."""
        return [(self.series.channels[i], self.series.units[i]) for i in self.varying]


def fit_series(path: Path, series: Series, options: FitOptions, progress: Progress = None) -> LogFit:
    """Select, fit and test a model of `series`, which was read from `path`.

    `progress` is called with each order that the search tries.
    """
    count, notes = len(series.time), []
    split = max(count - MAX_HELD_OUT, min(math.ceil(count * (1 - options.holdout)), count - MIN_HELD_OUT))
    if split < MIN_HELD_OUT:
        raise InputError(
            f"{path}: {count} samples, {series.sample_time:g} s apart, are too few to fit and test a "
            "model. Use a longer log or span, or a smaller --holdout."
        )
    if first := max(0, split - MAX_FITTED):
        notes.append(f"Only the {MAX_FITTED} samples before the held-out part are fitted.")
    constant = constant_columns(series.error[first:split])
    varying = [i for i in range(len(series.channels)) if i not in constant]
    if not varying:
        raise InputError(f"{path}: the signal is constant, so there is nothing to model")
    notes += [f"'{series.channels[i]}' is constant, so the model forecasts that value." for i in constant]

    z, u = series.error[first:, varying], series.inputs[first:]
    fitted = slice(split - first)
    for_a_controller = series.signal != RAW_COLUMNS and math.isclose(
        series.sample_time, MPC_STEP, rel_tol=1e-3
    )
    ridge = RIDGE * for_a_controller if options.ridge is None else options.ridge
    if ridge:
        notes.append(f"A ridge of {ridge:g} keeps the model safe in closed loop. --ridge 0 turns it off.")
    try:
        with threadpool_limits(1):  # Threads slow down matrices this small.
            model, steps = _select(z[fitted], u[fitted], options, ridge, notes, progress)
    except InputError as error:
        raise InputError(f"{path}: {error}. Use a longer log or span, or a lower order.") from None
    if not model.stable:
        notes.append(f"The fit had a root at {root_radius(model.phi):.4f}, and was shrunk to make it stable.")
        model = replace(model.shrunk(), mean=z[fitted].mean(axis=0))
    check = autocorrelation(model.residuals(z[fitted], u[fitted]))
    forecasts = model.backtest(z, HORIZON, fitted.stop, u)
    errors = _held_out_errors(z, series.measured[first:], fitted.stop, forecasts)
    if (z[fitted.stop :].std(axis=0) < STILL_FRACTION * z[fitted].std(axis=0)).all():
        notes.append("The held-out part is nearly still, so it is a weak test. Use --stop to end earlier.")
    full_model = _with_constants(model, varying, series.error[first])
    metadata = (
        series.sample_time,
        series.signal,
        series.channels,
        series.units,
        INPUTS[: model.inputs],
        path.name,
    )
    return LogFit(
        FittedModel(full_model, *metadata),
        series,
        varying,
        first,
        split,
        steps,
        check,
        forecasts,
        errors,
        notes,
    )


def _select(
    z: Array, u: Array, options: FitOptions, ridge: float, notes: list[str], progress: Progress
) -> tuple[Armav, tuple[OrderStep, ...]]:
    if order := options.fixed_order():
        return fit_armav(z, *order, u, ridge=ridge, input_ridge=options.input_ridge), ()
    max_n, max_m = RIDGE_ORDER if ridge else PLAIN_ORDER
    max_n = options.max_order or max_n
    selection = select_order(
        z,
        u,
        max_order=max_n,
        max_ma_order=max_m,
        confidence=options.confidence,
        ridge=ridge,
        input_ridge=options.input_ridge,
        progress=progress,
    )
    if selection.max_order < max_n and not selection.autocorrelation.white:
        notes.append(f"The size of this log allows n up to {selection.max_order}. --order fits any other.")
    return selection.model, selection.steps


def _held_out_errors(z: Array, measured: BoolArray, split: int, forecasts: Array) -> dict[str, Array]:
    """The RMS error of each forecast method, (HORIZON, channels).

    Samples interpolated across missed frames are not scored. Nor are forecasts made from such a sample,
    because it depends on later data.
    """
    last_seen = split - 1 + np.arange(len(forecasts))
    targets = last_seen[:, None] + np.arange(1, HORIZON + 1)
    scored = (measured[targets] & measured[last_seen, None])[:, :, None]
    methods = {"ARMAV": forecasts, "persistence": z[last_seen, None], "mean": z[:split].mean(axis=0)}
    with np.errstate(invalid="ignore"):
        return {
            name: np.sqrt((scored * (forecast - z[targets]) ** 2).sum(axis=0) / scored.sum(axis=0))
            for name, forecast in methods.items()
        }


def _with_constants(model: Armav, varying: list[int], values: Array) -> Armav:
    """Extend `model` to all channels. The constant channels are forecast at their `values`."""
    selection_matrix = np.eye(len(values))[:, varying]
    mean = values.copy()
    mean[varying] = model.mean
    phi, theta = (selection_matrix @ matrices @ selection_matrix.T for matrices in (model.phi, model.theta))
    return Armav(phi, theta, selection_matrix @ model.input_gain, mean, model.input_mean)
