"""From a model's entries to its arrays, for one case or for many."""

from framestab.model.evaluation.frame import evaluate
from framestab.model.evaluation.sections import sections_along

__all__ = ["evaluate", "sections_along"]
