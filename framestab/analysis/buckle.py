"""`buckle`: a frame's critical load factors."""

from dataclasses import replace

import numpy as np

from framestab.analysis.buckling.refusals import require_factor
from framestab.analysis.buckling.result import Buckling, linear_buckling
from framestab.errors import ModelError, Problem
from framestab.model import limits
from framestab.model.frame import Frame, internals, require_frame
from framestab.text import quoted


def buckle(
    frame: Frame, modes: int = 1, *, frozen_at: float | None = None, initial: bool = False
) -> Buckling:
    """Find a frame's lowest `modes` critical load factors, and its members' K at the first.

    With nonlinear connections, the loading path is followed to its limit. Or they are replaced by
    springs: of their tangent stiffness at the load factor `frozen_at`, or of their `initial` one.

    Raises `ModelError` for a mechanism, or a frame that its constant loads already buckle.
    """
    require_frame(frame)
    if not isinstance(modes, int | np.integer) or not 1 <= modes <= limits.MODES:
        cause = f"{quoted(modes)} is not a number of modes that can be found"
        raise ModelError(Problem("modes", cause, f"Ask for 1 to {limits.MODES}."))
    if frozen_at is not None:
        require_factor(frozen_at, "load level")
        if initial:
            cause = "the stiffnesses cannot be both initial and frozen at a load level"
            raise ModelError(Problem("", cause, "Choose one."))
    if not internals(frame).arrays.laws:
        return linear_buckling(frame, modes)
    if initial:
        result = linear_buckling(frame, modes)
        notes = ("The connections have their initial stiffnesses.", *result.notes)
        return replace(result, notes=notes, analysis="initial stiffness buckling")
    from framestab.analysis.load_path.limit import frozen_buckling, path_limit

    if frozen_at is None:
        return path_limit(frame, modes)
    return frozen_buckling(frame, modes, float(frozen_at))
