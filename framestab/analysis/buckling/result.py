"""The result of `buckle`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from itertools import groupby, islice
from types import MappingProxyType
from typing import Any

import numpy as np

from framestab._types import Floats
from framestab.analysis.buckling.cutting import cut, piece_counts
from framestab.analysis.buckling.higher_roots import MOST_SHAPES, Root, higher_roots
from framestab.analysis.buckling.modes import Eigenspace, eigenspace
from framestab.analysis.buckling.prestress import Loaded
from framestab.analysis.buckling.refusals import (
    critical_or_refusal,
    rounding_remedy,
)
from framestab.analysis.buckling.root_count import count
from framestab.analysis.buckling.status import Status, effective_length_factor
from framestab.model.frame import Frame, internals
from framestab.text import html_table, number, plain_table, wrapped

TOLERANCE = 1e-10  # the relative distance of the bounds, where rounding allows

NO_CRITICAL_LOAD = "No compression grows with the load factor, so the frame has no critical load."


@dataclass(frozen=True, eq=False)
class Mode:
    """A buckled shape, scaled so that its largest translation is 1."""

    load_factor: float
    displacements: Mapping[str, tuple[float, float, float]] = field(repr=False)  # x, y, rz
    # For each member, (points, 2): x and y displacements at even steps from its start to its end.
    curves: Mapping[str, Floats] = field(repr=False)


@dataclass(frozen=True, repr=False, eq=False)
class Buckling:
    """The critical load factors of a frame, and its members at the lowest one.

    Where the frame has no critical load, `load_factors` is empty and every value is None.
    """

    frame: Frame
    load_factors: tuple[float, ...]
    all_bounds: tuple[tuple[float, float], ...]  # lower and upper, for each of the factors
    notes: tuple[str, ...]
    _loaded: Loaded
    analysis: str = "linear buckling"

    @property
    def load_factor(self) -> float | None:
        return self.load_factors[0] if self.load_factors else None

    @property
    def bounds(self) -> tuple[float, float] | None:
        """Two factors with no root below the first and at least one below the second."""
        return self.all_bounds[0] if self.all_bounds else None

    @cached_property
    def compression(self) -> Mapping[str, float | None]:
        """Each member's largest compression at the critical load; negative in tension."""
        return self._by_member(self._compression + 0.0)

    @cached_property
    def K(self) -> Mapping[str, float | None]:
        """Each member's effective length factor; None for one with no compression."""
        return self._by_member(self._K)

    @cached_property
    def effective_length(self) -> Mapping[str, float | None]:
        return self._by_member(self._K * internals(self.frame).arrays.L)

    @cached_property
    def share(self) -> Mapping[str, float | None]:
        """Each member's part of the work that drives the first mode. The parts add up to 1.

        A member in tension has a negative part. One with a part near zero is only carried along,
        and its large K says nothing about its own strength.
        """
        return self._by_member(self._shares)

    @property
    def multiplicity(self) -> int:
        """How many independent modes have the lowest factor."""
        return self._spaces[0].x.shape[1] if self._spaces else 0

    @cached_property
    def modes(self) -> tuple[Mode, ...]:
        """A shape for each of `load_factors`."""
        return self._shapes(segments=24 if len(self.K) <= 1000 else 6)

    def to_dict(self) -> dict[str, Any]:
        """The result as `framestab solve --json` prints it."""
        columns = {
            "K": self.K,
            "compression": self.compression,
            "effective_length": self.effective_length,
            "share": self.share,
        }
        return {
            "analysis": self.analysis,
            "load_factor": self.load_factor,
            "bounds": self.bounds and list(self.bounds),
            "load_factors": list(self.load_factors),
            "all_bounds": [list(bounds) for bounds in self.all_bounds],
            "multiplicity": self.multiplicity,
            "units": self.frame.units and self.frame.units._asdict(),
            "members": {
                name: {k: column[name] for k, column in columns.items()} for name in self.K
            },
            "notes": list(self.notes),
        }

    def __str__(self) -> str:
        table = [plain_table(*self._table())] if self.load_factors else []
        return "\n\n".join(
            ["\n".join(self._headlines()), *table, *map(wrapped, self._remarks())]
        ).strip()

    def __repr__(self) -> str:
        return f"<Buckling: load factor {number(self.load_factor)}, {len(self.K)} members>"

    def _repr_html_(self) -> str:
        table = html_table(*self._table()) if self.load_factors else ""
        above, below = (
            "".join(f"<p>{escape(line)}</p>" for line in lines)
            for lines in (self._headlines(), self._remarks())
        )
        return above + table + below

    def _headlines(self) -> list[str]:
        lines = []
        for index, (lower, upper) in enumerate(self.all_bounds):
            value = self.load_factors[index]
            # Show no digit that the bounds leave open.
            digits = int(np.clip(1 - np.log10((upper - lower) / value), 2, 7))
            name = f"Mode {index + 1} load factor" if index else "Critical load factor"
            between = f"between {lower:.{digits + 6}g} and {upper:.{digits + 6}g}"
            lines.append(f"{name} {number(value, f'#.{digits}g')} ({between})")
        return lines

    def _table(self) -> tuple[list[str], list[list[str]]]:
        force, length = (
            (f" ({unit})" for unit in self.frame.units) if self.frame.units else ("", "")
        )
        rows = [
            [
                name,
                number(self.compression[name], ".6g"),
                number(K, ".3f"),
                number(self.effective_length[name], "#.5g"),
                number(self.share[name], ".1%"),
            ]
            for name, K in self.K.items()
        ]
        return ["member", f"compression{force}", "K", f"KL{length}", "share"], rows

    def _remarks(self) -> list[str]:
        remarks = list(self.notes)
        if self.multiplicity > 1:
            remarks.append(
                f"{self.multiplicity} modes have this factor; the shares are their mean."
            )
        if self._spaces:
            shares = self._shares
            if ((self._K[:, 0] > 3) & (shares < 0.01 * shares.max())).any():
                remarks.append(
                    "A member with a share near zero is only carried along: "
                    "its large K reflects a small force, not a weak restraint."
                )
        return remarks

    @cached_property
    def _compression(self) -> Floats:
        return self._loaded.compression(self.load_factor or np.nan)

    @cached_property
    def _shares(self) -> Floats:
        return self._spaces[0].shares() if self._spaces else self._compression

    @cached_property
    def _K(self) -> Floats:
        return effective_length_factor(internals(self.frame).arrays.euler_load, self._compression)

    def _by_member(self, values: Floats) -> Mapping[str, float | None]:
        numbers = (None if value != value else value for value in values.ravel().tolist())
        return MappingProxyType(
            dict(zip(internals(self.frame).arrays.member_names, numbers, strict=True))
        )

    @cached_property
    def _spaces(self) -> list[Eigenspace]:
        spaces, passed = [], 0
        for (value, (_, upper)), group in groupby(
            zip(self.load_factors, self.all_bounds, strict=True)
        ):
            times = len(list(group))
            pieces = cut(self._loaded, piece_counts(self._loaded, upper))
            shapes = max(count(pieces.loaded, upper).roots - passed, times)
            spaces.append(eigenspace(pieces, value, min(shapes, MOST_SHAPES)))
            passed += times
        return spaces

    def _shapes(self, segments: int) -> tuple[Mode, ...]:
        repeats = [len(list(group)) for _, group in groupby(self.load_factors)]
        pairs = zip(self._spaces, repeats, strict=True)
        return tuple(self._mode(space, i, segments) for space, times in pairs for i in range(times))

    def _mode(self, space: Eigenspace, shape: int, segments: int) -> Mode:
        arrays = internals(self.frame).arrays
        nodes, curves = space.curves(shape, segments)
        points = np.vstack(curves).ravel()
        largest = abs(points).max()
        scale = np.sign(points[np.argmax(abs(points) > 0.999 * largest)]) / largest
        moved = map(tuple, (scale * nodes[: len(arrays.held)] + 0.0).tolist())
        return Mode(
            space.factor,
            MappingProxyType(dict(zip(arrays.node_names, moved, strict=True))),
            MappingProxyType(
                {n: scale * c for n, c in zip(arrays.member_names, curves, strict=True)}
            ),
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}


def linear_buckling(frame: Frame, modes: int) -> Buckling:
    lowest = critical_or_refusal(frame)
    if lowest.status[0] == Status.NO_COMPRESSION:
        return Buckling(frame, (), (), (NO_CRITICAL_LOAD,), lowest.loaded)

    first = Root(float(lowest.factor[0]), float(lowest.lower[0]), float(lowest.upper[0]))
    roots = [first, *islice(higher_roots(lowest.loaded, first), modes - 1)]
    notes = []
    if (width := max((root.upper - root.lower) / root.value for root in roots)) > TOLERANCE:
        note = f"Rounding limits the accuracy: the bounds are a relative {width:.1e} apart."
        notes.append(f"{note} {rounding_remedy(lowest.first_order)}" if width > 1e-8 else note)
    return Buckling(
        frame,
        tuple(root.value for root in roots),
        tuple((root.lower, root.upper) for root in roots),
        tuple(notes),
        lowest.loaded,
    )
