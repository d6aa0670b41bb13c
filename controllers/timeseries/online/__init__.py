"""Online ARMAV: fitting in small stages between forecasts, within the time of a control step."""

from .learner import OnlineArmav
from .settings import OnlineSettings

__all__ = ["OnlineArmav", "OnlineSettings"]
