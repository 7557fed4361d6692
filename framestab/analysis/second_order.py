"""`second_order`, and its result."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import legendre

from framestab.analysis.buckle import buckle
from framestab.analysis.buckling.refusals import critical_or_refusal, require_factor
from framestab.analysis.load_path.equations import Imperfection
from framestab.analysis.load_path.response import Response, response
from framestab.analysis.load_path.stages import Loading
from framestab.errors import Mistake, ModelError, Problem
from framestab.model.frame import Frame, internals, require_frame
from framestab.model.quantities import values
from framestab.text import Block, Shown, Table, number

_BALANCE = 1e-9  # of the reactions with the loads
_LARGEST_SWAY = 0.2  # radians
# A mode is sampled at even steps, on which a polynomial of this degree is still well determined.
_BOW_SEGMENTS, _BOW_DEGREE = 96, 24


@dataclass(frozen=True, eq=False, repr=False)
class SecondOrder(Response, Shown):
    """The frame at a load factor, with P-Delta and P-delta effects.

    `first_order` holds the same values without them. Displacements are measured from the
    imperfect shape.
    """

    frame: Frame
    load_factor: float
    first_order: Response | None  # None if only the tension in its members lets the frame stand
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The result as `framestab second-order --json` prints it."""
        return {
            "analysis": "second order",
            "load_factor": self.load_factor,
            "units": self.frame.units and self.frame.units._asdict(),
            **super().to_dict(),
            "first_order": self.first_order and self.first_order.to_dict(),
            "notes": list(self.notes),
        }

    def _parts(self) -> Iterator[Block]:
        units = ", in {}, {} and rad".format(*self.frame.units) if self.frame.units else ""
        yield f"Second-order analysis at load factor {self.load_factor:.7g}{units}."
        yield 'Each column "1st" holds the first-order value of the one before it.'
        both = [self, self.first_order or self]
        L = float(internals(self.frame).arrays.L.max())
        angle = max(
            max(abs(x) / L, abs(y) / L, abs(rz)) for x, y, rz in self.displacements.values()
        )
        force = max(max(self.max_moment.values()) / L, *map(abs, self.compression.values()))
        moved = {"x": angle * L, "y": angle * L, "rz": angle}
        yield self._table("node", moved, [each.displacements for each in both])
        held = {"fx": force, "fy": force, "mz": force * L}
        yield self._table("reaction", held, [each.reactions for each in both])
        members = [
            {n: (r.compression[n], M, r.max_moment_at[n]) for n, M in r.max_moment.items()}
            for r in both
        ]
        yield self._table(
            "member", {"compression": force, "max moment": force * L, "at": L}, members
        )
        if self.connections:
            joints = [
                {
                    f"{n} {end}": j[:2]
                    for n, ends in r.connections.items()
                    for end, j in ends.items()
                }
                for r in both
            ]
            yield self._table("connection", {"rotation": angle, "moment": force * L}, joints)
        yield from self.notes

    def _table(self, corner: str, sizes: dict[str, float], both: list[Any]) -> Table:
        """A value far below its column's typical size is rounding, and is shown as zero."""

        def cell(value: float, size: float, order: int) -> str:
            known = order == 0 or self.first_order
            return number(value * (abs(value) > 1e-12 * size) if known else None, ".5g")

        rows = [
            [
                name,
                *(
                    cell(both[k][name][i], size, k)
                    for i, size in enumerate(sizes.values())
                    for k in (0, 1)
                ),
            ]
            for name in both[0]
        ]
        return Table([corner, *(heading for key in sizes for heading in (key, "1st"))], rows)


def second_order(
    frame: Frame,
    load_factor: float = 1.0,
    *,
    sway: float | str = 0.0,
    bow: float | str = 0.0,
    mode: int = 1,
) -> SecondOrder:
    """The elastic second-order analysis of a frame at a load factor.

    `sway` is an initial lean to the right, in radians. `bow` is the largest ordinate of an initial
    shape like that of buckling mode number `mode`. Either may be text, as "1/200" or "8 mm".

    Raises `ModelError`, with the limit, for a factor at or past the frame's limit.
    """
    require_frame(frame)
    require_factor(load_factor, "load factor")
    factor, linear = float(load_factor), critical_or_refusal(frame)
    imperfection, notes = _imperfection(frame, sway, bow, mode)
    loading = Loading.of(frame, linear, imperfection)
    path = loading.to_factor(factor, "load factor")
    state = path.points[-1].state
    notes += loading.notes(path)
    plain = loading.first_order()
    try:
        first = response(plain.equations, plain.to_factor(factor, "").points[-1].state)
    except ModelError:
        first = None
        notes.append("First-order theory finds no equilibrium at this load.")

    loads, reactions = state.loads.nodal.reshape(-1, 3), loading.equations.reactions(state)
    size = max(abs(loads[:, :2]).sum(), abs(state.forces).max() / internals(frame).arrays.L.max())
    if (miss := abs((loads + reactions)[:, :2].sum(axis=0)).max()) > _BALANCE * size:
        notes.append(f"Rounding limits the accuracy: the reactions are out by {miss / size:.1e}.")
    result = vars(response(loading.equations, state))
    return SecondOrder(
        **result, frame=frame, load_factor=factor, first_order=first, notes=tuple(notes)
    )


def _imperfection(
    frame: Frame, sway: object, bow: object, mode: int
) -> tuple[Imperfection, list[str]]:
    arrays = internals(frame).arrays
    lean, size = (
        _value(frame, "sway", sway, values.ANGLE),
        _value(frame, "bow", bow, values.COORDINATE),
    )
    if abs(lean) > _LARGEST_SWAY:
        cause = f"{lean:g} radians is no small lean"
        raise ModelError(Problem("sway", cause, "Give the offset over the height, as 1/200."))
    if abs(size) > _LARGEST_SWAY * max(np.ptp(arrays.x), np.ptp(arrays.y)):
        cause = f"{size:g} is not small beside the frame"
        raise ModelError(Problem("bow", cause, "Give it in the model's unit of length."))
    chords, series = -lean * arrays.sin[:, 0] ** 2, np.zeros((0, len(arrays.L)))
    notes = [f"The frame has an initial sway of {lean:.4g} rad."] if lean else []
    if not size:
        if mode != 1:
            raise ModelError(
                Problem("mode", "a mode is chosen, but no bow", "Give the bow's size.")
            )
        return Imperfection(chords, series), notes

    buckling = buckle(frame, mode, initial=True)
    if not buckling.load_factors:
        cause = "the frame has no critical load, and so no mode to take a shape from"
        raise ModelError(Problem("bow", cause, "Leave it out."), source=internals(frame).source)
    curves = buckling._shapes(_BOW_SEGMENTS)[-1].curves.values()
    normals = size * np.hstack([-arrays.sin, arrays.cos]) / arrays.L
    across = [curve @ normal for curve, normal in zip(curves, normals, strict=True)]
    fits = [legendre.legfit(np.linspace(-1, 1, len(w)), w, _BOW_DEGREE) for w in across]
    series = legendre.legder(np.transpose(fits), scl=2)
    series[0] = 0
    notes.append(f"The frame has an initial bow of {size:.4g}, in the shape of mode {mode}.")
    return Imperfection(chords + [w[-1] - w[0] for w in across], series), notes


def _value(frame: Frame, name: str, given: object, kind: values.Kind) -> float:
    try:
        return internals(frame).model.scope.number(values.as_value(given), kind)
    except Mistake as mistake:
        raise ModelError(mistake.at(name)) from None
