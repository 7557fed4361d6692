"""A buckled shape as users get it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from framestab._types import Floats
from framestab.analysis.buckling.modes import Eigenspace
from framestab.analysis.read_only import ReadOnly, by_name
from framestab.model.arrays import FrameArrays


@dataclass(frozen=True, eq=False)
class Mode:
    """A buckled shape, scaled so that its largest translation is 1.

    Attributes:
        load_factor: The factor at which the frame takes this shape.
        displacements: Each node's x, y and rz.
        curves: For each member, (points, 2): its x and y displacements at even steps from its
            start to its end.
        share: Each member's part of the work that drives this shape.

    Examples:
        >>> import framestab
        >>> mode = framestab.buckle(framestab.load("two-bay")).modes[0]
        >>> round(mode.displacements["top1"][0], 2)
        1.0
    """

    load_factor: float
    displacements: Mapping[str, tuple[float, float, float]] = field(repr=False)
    curves: Mapping[str, Floats] = field(repr=False)
    share: Mapping[str, float | None] = field(repr=False, default_factory=ReadOnly)


def scaled_mode(arrays: FrameArrays, space: Eigenspace, shape: int, steps: int) -> Mode:
    """One of a root's shapes, with `steps` steps along each piece of a member."""
    nodes, curves = space.curves(shape, steps)
    points = np.vstack(curves).ravel()
    largest = abs(points).max()
    scale = np.sign(points[np.argmax(abs(points) > 0.999 * largest)]) / largest
    moved = map(tuple, (scale * nodes[: len(arrays.node_names)] + 0.0).tolist())
    return Mode(
        space.factor,
        ReadOnly(zip(arrays.node_names, moved, strict=True)),
        ReadOnly(zip(arrays.member_names, (scale * curve for curve in curves), strict=True)),
        by_name(arrays.member_names, space.each_share()[:, shape]),
    )
