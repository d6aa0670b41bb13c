"""Compare controllers over one or several result folders."""

from .comparison import Comparison, compare
from .scoring import suite_score

__all__ = ["Comparison", "compare", "suite_score"]
