"""Doubts about values that look like a slip of a unit."""

from collections.abc import Iterator

import numpy as np

from framestab.errors import Problem
from framestab.model.arrays import FrameArrays
from framestab.model.doubts.doubt import Doubt
from framestab.model.quantities.units import read_unit
from framestab.model.quantities.values import Scope, Value
from framestab.model.reading.reader import Model
from framestab.model.sections.profiles import Profile
from framestab.text import listed

# From timber, plastics and aluminium to steel and carbon fibre, with a margin. A slip of a unit
# is a factor of 144 or more.
_MATERIALS = {"E": ("GPa", 2, 1500), "G": ("GPa", 0.02, 600), "Fy": ("MPa", 5, 3000)}
_MOST_EXPANSION = 1e-3  # per degree; plastics reach 2e-4
_MOST_I, _MOST_GYRATION = 1000, 10  # in metres: a tall building's core
# I / A^2 is 0.001 for a wide flat bar, 3 for an I-beam, and some thousands for a laced tower.
_LEAST_SHAPE, _MOST_SHAPE, _ABSURD_SHAPE = 5e-4, 1e4, 1e7
# L / I^(1/4) is 40 for a beam and 2000 for a long, thin rod.
_THIN, _ABSURDLY_THIN, _LONGER = 3e3, 1e4, 30
# The frame's size over I^(1/4) is 7 for a core of 100 m4 in a building of 20 m.
_STOCKY = 5


def size_doubts(model: Model, arrays: FrameArrays) -> Iterator[Doubt]:
    users: dict[Profile, list[str]] = {}
    by_identity: dict[int, list[str]] = {}
    for name, parts in model.parts.items():
        by_identity.setdefault(id(parts), []).append(name)
    for names in by_identity.values():
        for profile in {end for part in model.parts[names[0]] for end in (part.first, part.last)}:
            users.setdefault(profile, []).extend(names)
    found: dict[tuple[str, str], list[str]] = {}
    for profile, names in users.items():
        for cause in _slips(profile, model.scope):
            found.setdefault((profile.name * (profile.name in model.sections), cause), []).extend(
                names
            )
    for (section, cause), names in found.items():
        place = f"sections.{section}" if section else listed(f"members.{name}" for name in names)
        remedy = (
            "Give the value with its unit, in quotes." if model.scope.units else "Check the units."
        )
        problem = Problem(place, cause, remedy)
        yield Doubt("odd-value", problem, members=tuple(names), others=(section,))
    if not found:
        yield from _too_long(model, arrays)
        yield from _too_stocky(model, arrays)


def _slips(profile: Profile, scope: Scope) -> Iterator[str]:
    """A value that carries its unit is taken as meant."""

    def number(value: Value | None) -> float:
        return np.nan if value is None else float(scope.quantity(value).value)

    def is_plain(value: Value | None) -> bool:
        return value is not None and scope.quantity(value).dimension is None

    I, A = number(profile.I), number(profile.A)
    if abs(alpha := number(profile.alpha)) > _MOST_EXPANSION:
        yield f"alpha = {alpha:g} is far more than any solid expands for a degree"
    if (units := scope.units) is None:
        if I / A**2 > _ABSURD_SHAPE:
            yield f"I = {I:g} is far too large for an area of {A:g}"
        return
    for key, (unit, least, most) in _MATERIALS.items():
        if is_plain(value := getattr(profile, key)):
            size = number(value) / units.convert(read_unit(unit))
            if not least <= size <= most:
                stated = f"{key} = {number(value):g} {units.force}/{units.length}2"
                yield f"{stated} is {size:.3g} {unit}, unlike any structural material"
    metre, length = units.convert(read_unit("m")), units.length
    tabled = profile.shape is not None and "I" in profile.derived
    plain = [is_plain(value) and not tabled for value in (profile.I, profile.A)]
    huge = _MOST_I * metre**4 < I or (_MOST_GYRATION * metre) ** 2 < I / A
    misfit = I / A**2 < _LEAST_SHAPE or I / A**2 > _MOST_SHAPE
    if (huge and any(plain)) or (misfit and sum(plain) == 1):
        beside = f", beside A = {A:g} {length}2," if A == A else ""
        yield f"I = {I:g} {length}4{beside} is unlike any real member's"


def _too_long(model: Model, arrays: FrameArrays) -> Iterator[Doubt]:
    L = arrays.L[:, 0]
    thin = L / (arrays.EI / arrays.E)[:, 0] ** 0.25
    odd = (thin > _THIN) & (_LONGER * L.min() < L)
    if model.scope.units:
        odd |= thin > _ABSURDLY_THIN
    if arrays.bars is not None:
        odd &= ~arrays.bars
    if odd.any():
        names = tuple(arrays.member_names[index] for index in np.flatnonzero(odd))
        unit = f" {model.scope.units.length}" if model.scope.units else ""
        problem = Problem(
            listed(f"members.{name}" for name in names),
            f"a length of {L[odd].max():g}{unit} is far too long for such an I",
            "Check the units of the coordinates and of I. Give a rod or a cable bar = true.",
        )
        yield Doubt("odd-length", problem, members=names)


def _too_stocky(model: Model, arrays: FrameArrays) -> Iterator[Doubt]:
    """Only columns count, since a beam is often given a huge I to make it rigid."""
    if (units := model.scope.units) is None:
        return
    size, I = np.hypot(np.ptp(arrays.x), np.ptp(arrays.y)), (arrays.EI / arrays.E)[:, 0]
    odd = (size < _STOCKY * I**0.25) & (abs(arrays.sin) > abs(arrays.cos))[:, 0]
    if arrays.bars is not None:
        odd &= ~arrays.bars
    if odd.any():
        names = tuple(arrays.member_names[index] for index in np.flatnonzero(odd))
        cause = (
            f"I = {I[odd].max():g} {units.length}4 is far too large for a frame that measures "
            f"{size:.3g} {units.length} across"
        )
        place = listed(f"members.{name}" for name in names)
        problem = Problem(place, cause, "Check the units of the coordinates and of I.")
        yield Doubt("odd-length", problem, members=names)
