"""ARMAV time-series models on NumPy arrays. They need no robot: see `docs/timeseries.md`."""

from .checks import autocorrelation
from .estimation import fit_armav, select_order
from .model import Armav
from .online import OnlineArmav
from .online_settings import OnlineSettings
from .stored import FittedModel

__all__ = [
    "Armav",
    "FittedModel",
    "OnlineArmav",
    "OnlineSettings",
    "autocorrelation",
    "fit_armav",
    "select_order",
]
