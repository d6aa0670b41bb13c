"""What the stack keeps of each MPC step."""

from array import array

import numpy as np

from ...common.arrays import Array
from ..base import ForecastLog
from ..error_model import HORIZON, MPC_STEP, Sample
from .residual import ErrorSignal


class StepLog:
    def __init__(self, signal: ErrorSignal, forecasts: bool) -> None:
        self._signal, self._forecasts = signal, forecasts
        self._rows = array("d")  # time, error, inputs and forecast
        self._orders: list[tuple[int, int] | None] = []

    def add(
        self, sample: Sample, forecast: Array | None = None, order: tuple[int, int] | None = None
    ) -> None:
        self._rows.append(sample.time)
        self._rows.frombytes(sample.error.tobytes() + sample.inputs.tobytes())
        if forecast is not None:
            self._rows.frombytes(forecast.tobytes())
        is_pair = isinstance(order, tuple) and len(order) == 2  # A model may use the name for its own ends.
        self._orders.append(order if is_pair else None)

    def whole(self) -> ForecastLog:
        signal, count = self._signal, len(self._signal.channels)
        rows = np.array(self._rows).reshape(-1, 1 + count + 12 + HORIZON * count * self._forecasts)
        time, error, inputs, forecast = np.split(rows, [1, 1 + count, 13 + count], axis=1)
        forecasts = forecast.reshape(-1, HORIZON, count) if self._forecasts else None
        orders = np.array([order or (0, 0) for order in self._orders]) if any(self._orders) else None
        return ForecastLog(
            signal.name, MPC_STEP, signal.channels, signal.units, time[:, 0], error, inputs, forecasts, orders
        )
