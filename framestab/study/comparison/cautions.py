"""What matters in a single frame and is left out by a method, whichever method it is."""

import numpy as np

from framestab._types import Floats, Mask
from framestab.methods.base import Method
from framestab.methods.frame_view.drifts import bracing_margin
from framestab.methods.frame_view.features import ignored, stepped
from framestab.methods.frame_view.reading import FrameReading
from framestab.study.comparison.method_factor import Outcome
from framestab.text import listed

_SIGNIFICANT = 0.1  # share of its Euler load from which a beam's or a brace's force is mentioned
_UNIFORM = 0.99  # the least force in a column over the largest, from which it counts as uniform
# The most by which a story's sway load falls short of its stiffness over sum(P / L): 12 / pi^2.
_P_DELTA = 12 / np.pi**2


def cautions(method: Method, outcome: Outcome, unsafe: bool) -> list[str]:
    """The notes on an outcome that applies. `unsafe` is whether its load factor is too high."""
    reading, factor = outcome.reading, float(outcome.load_factor[0])
    chains = reading.layout.columns
    lowest, highest = reading.structure.members.force_range(reading.prestressed.actions(factor))
    most = reading.constant.P + factor * reading.scaled.P
    least = -chains.largest(-lowest[chains.members])
    on_columns = {
        "The force varies along {}; its largest is taken.": (most > 0) & (least < _UNIFORM * most),
        "Where the method needs one EI for {}, it takes the harmonic mean.": stepped(reading),
        "Though it is free at its top and carries no load, {} counts as a column.": _stubs(
            reading, most
        ),
        "A bar does not buckle between its ends, and has no K: {}.": reading.bar,
    }
    notes = _soft_bracing(outcome, most) if unsafe else []
    notes += [*ignored(reading, method.handles), *_pressed_spans(reading, highest)]
    for text, chosen in on_columns.items():
        if chosen.any():
            notes.append(text.format(listed(reading.names[row] for row in np.flatnonzero(chosen))))
    return notes


def _stubs(reading: FrameReading, P: Floats) -> Mask:
    """As a parapet: its EI / L draws restraint from the column beneath it."""
    arrays, head = reading.arrays, reading.layout.columns.ends[1]
    free = (np.bincount(arrays.ends.ravel())[head] == 1) & ~arrays.held[head].any(axis=1)
    return (free & (reading.neighbours[0] >= 0))[:, None] & (P == 0)


def _pressed_spans(reading: FrameReading, compression: Floats) -> list[str]:
    arrays = reading.arrays
    pressed = compression > _SIGNIFICANT * arrays.euler_load * (arrays.L / reading.spans) ** 2
    pressed[reading.layout.columns.members] = False
    names = listed(arrays.member_names[member] for member in np.flatnonzero(pressed))
    return (
        [f"Compression of over a tenth of the Euler load is ignored in {names}."] if names else []
    )


def _soft_bracing(outcome: Outcome, P: Floats) -> list[str]:
    """Whether the floors stay put under the forces at which the method's braced columns buckle."""
    reading = outcome.reading
    covered = reading.story_sum(np.isfinite(outcome.estimate.K)) > 0
    margin, story = bracing_margin(reading, P, reading.layout.braced[:, None] & covered)
    if margin >= _P_DELTA:
        return []
    verdict = "is" if margin < 1 else "may be"
    return [
        f"The bracing of story {story} {verdict} too soft to hold its floor, which the method "
        "takes as held: the story can sway before any column buckles as a braced one."
    ]
