"""The notes and the tables of working that the published methods give with their K."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from framestab._types import Mask
from framestab.methods.base import Working
from framestab.methods.frame_view.columns import Columns
from framestab.text import listed


def note_on(columns: Columns, chosen: Mask, text: str) -> list[str]:
    """A note that names the columns chosen in the first case at `{}`, if there are any."""
    rows, names = (
        np.flatnonzero(np.broadcast_to(chosen[..., :1], columns.story.shape)),
        columns.names,
    )
    return [text.format(listed(names[row] for row in rows))] if len(rows) else []


def by_column(columns: Columns, values: Mapping[str, ArrayLike]) -> Working:
    return Working("column", columns.names, values)


def by_story(columns: Columns, values: Mapping[str, ArrayLike]) -> Working:
    """From values that are the same for all the columns of a story."""
    numbers, first = np.unique(columns.story, return_index=True)
    rows = {name: np.add(value, 0 * columns.story)[first] for name, value in values.items()}
    return Working("story", [str(number) for number in numbers], rows)
