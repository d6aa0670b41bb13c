"""ARMAV (autoregressive moving average vector) time-series models on NumPy arrays.

Equation numbers are those of Zeng et al. 2024, arXiv:2407.10124. `docs/logs.md` shows the API.

    model.py            the model and its forecast: equations (3) and (6) to (10)
    identification.py   the inverse function and least squares: equations (11) to (16)
    order_selection.py  the F-test and the residual autocorrelation: equations (17) and (18)
    stability.py        stability and invertibility, from the characteristic roots
    offline.py          fitting a recorded series, for `sirius-bench fit`
    online/             fitting while forecasting, for the `armav` controllers
    stored.py           the file of a fitted model
    validation.py       checks of the arguments

Offline and online fitting share one implementation of each equation, except where a docstring says otherwise.
"""

from .model import Armav
from .offline import fit_armav, select_order
from .online import OnlineArmav, OnlineSettings
from .order_selection import autocorrelation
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
