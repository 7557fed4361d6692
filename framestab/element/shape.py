"""The exact curve of a member between its joints."""

import numpy as np

from framestab._types import Floats
from framestab.element.stiffness import bending
from framestab.element.varying import interior, join


def offsets(rho: Floats, fixity: Floats, rotations: Floats, at: Floats) -> Floats:
    """(points, members): the offset from the chord, over the length, at the fractions `at`.

    `rho` and `fixity` are (2, members), and `rotations` (3, members) holds a, b and c. The member
    is cut at each point into two exact elements, so no formula for the curve is needed. It must be
    below its own first root, for only then do the joints decide its shape.
    """
    at = at[:, None]
    here = rho[0] + at * (rho[1] - rho[0])
    pieces = []
    for end, length in enumerate((at, 1 - at)):
        # The spring stays the same, so its fixity factor falls with the length.
        r = fixity[end] * length / (1 - fixity[end] * (1 - length))
        outer, rigid = np.broadcast_to(rho[end], here.shape), np.ones_like(r)
        order = slice(None, None, -1 if end else 1)
        forces, springs = np.array([outer, here][order]), np.array([r, rigid][order])
        pieces.append(bending(forces * length**2, np.minimum(springs, 1)).matrix())
    whole = join(pieces[0], pieces[1], at)
    return (interior(whole)[..., 0, :] * rotations.T).sum(axis=-1)
