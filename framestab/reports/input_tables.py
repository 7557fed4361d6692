"""A frame's input as tables, with every unit converted and every expression worked out."""

from collections.abc import Iterator

import numpy as np

from framestab.model.arrays import DIRECTIONS
from framestab.model.frame import Frame, internals
from framestab.text import Block, Table, number


def inventory(frame: Frame) -> Iterator[Block]:
    if frame.parameters:
        yield Table(["parameter", "value"], [[n, _text(v)] for n, v in frame.parameters.items()])
    yield _nodes(frame)
    yield _members(frame)
    yield (
        "r is the end-fixity factor, from 0 for a pin to 1 for a rigid end; for a nonlinear "
        "connection it is the initial one. A member without A does not stretch."
    )
    yield _loads(frame)


def _text(value: float) -> str:
    return number(float(value), ".6g")


def _nodes(frame: Frame) -> Table:
    arrays, rows = internals(frame).arrays, []
    for index, (name, point) in enumerate(frame.nodes.items()):
        supports = zip(arrays.held[index], arrays.springs[index, :, 0], strict=True)
        holds = ("fixed" if held else _text(spring) if spring else "" for held, spring in supports)
        rows.append([name, *map(_text, point), *holds])
    return Table(["node", "x", "y", *(f"support {way}" for way in DIRECTIONS)], rows)


def _members(frame: Frame) -> Table:
    arrays = internals(frame).arrays
    A = np.where(arrays.EA > 0, arrays.EA / arrays.E, np.nan)
    values = np.hstack([arrays.L, arrays.E, arrays.EI / arrays.E, A, *arrays.fixity])
    pairs = zip(frame.members.items(), values, strict=True)
    rows = [[name, *ends, *map(_text, row)] for (name, ends), row in pairs]
    return Table(["member", "from", "to", "L", "E", "I", "A", "r start", "r end"], rows)


def _loads(frame: Frame) -> Table:
    arrays, rows = internals(frame).arrays, []
    for loads, kind in [(arrays.scaled, "scaled"), (arrays.constant, "constant")]:
        for names, keys, values in [
            (arrays.node_names, ("fx", "fy", "mz"), loads.nodal[..., 0]),
            (arrays.member_names, ("wx", "wy"), loads.along[..., 0]),
            (arrays.member_names, ("P",), loads.stated),
        ]:
            rows += [[names[i], keys[j], _text(values[i, j]), kind] for i, j in np.argwhere(values)]
    return Table(["load on", "component", "size", "kind"], rows)
