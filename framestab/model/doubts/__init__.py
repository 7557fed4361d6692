"""What a model may hold, but probably was not meant to. Each doubt has a name, to silence it by."""

from framestab.model.doubts.found import NAMES, Doubt, doubts

__all__ = ["NAMES", "Doubt", "doubts"]
