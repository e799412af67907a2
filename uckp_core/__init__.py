"""A solver for the uncertain capacity knapsack problem. Only the names in `__all__` are public."""

from uckp_core.api import evaluate, explain, proved_bound, solve
from uckp_core.explaining.explanation import Explanation
from uckp_core.solver.result import Result

__all__ = ["Explanation", "Result", "evaluate", "explain", "proved_bound", "solve"]
