"""Rolled I-shapes, and the table of AISC W shapes that ships with the package."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from types import MappingProxyType
from typing import NamedTuple

from framestab.errors import Mistake, unknown
from framestab.model.quantities import units
from framestab.model.quantities.units import Unit
from framestab.text import quoted

AXES = ("strong", "weak")


class Bending(NamedTuple):
    """A shape's properties about one axis."""

    I: float
    r: float
    Z: float | None  # the plastic modulus


class Plates(NamedTuple):
    """The depth, the flanges' width and thickness, and the web's thickness."""

    d: float
    bf: float
    tf: float
    tw: float

    @property
    def area(self) -> float:
        return 2 * self.bf * self.tf + (self.d - 2 * self.tf) * self.tw


@dataclass(frozen=True)
class Shape:
    """A cross-section, in newtons and metres. A user's table may lack what can be None."""

    name: str
    A: float
    Ix: float
    Iy: float
    rx: float
    ry: float
    weight: float | None = None  # for each length
    Zx: float | None = None
    Zy: float | None = None
    d: float | None = None
    bf: float | None = None
    tf: float | None = None
    tw: float | None = None
    k: float | None = None  # from the flange's outer face to the toe of the web's fillet

    def about(self, axis: str) -> Bending:
        if read_axis(axis) == "strong":
            return Bending(self.Ix, self.rx, self.Zx)
        return Bending(self.Iy, self.ry, self.Zy)

    @property
    def plates(self) -> Plates | None:
        if self.d and self.bf and self.tf and self.tw:
            return Plates(self.d, self.bf, self.tf, self.tw)
        return None


def read_axis(given: str) -> str:
    axis = str(given).strip().casefold()
    if axis not in AXES:
        raise Mistake(f"unknown axis {quoted(given)}", 'Give "strong" or "weak".')
    return axis


@cache
def w_shapes() -> Mapping[str, Shape]:
    """The W shapes of the AISC Shapes Database v16.0, by name."""
    lines = files(__package__).joinpath("w_shapes.csv").read_text(encoding="utf-8").splitlines()
    header, *rows = csv.reader(line for line in lines if not line.startswith("#"))
    headings = (heading.removesuffix(")").split(" (") for heading in header[1:])
    sizes = {key: units.read_unit(unit).size for key, unit in headings}
    shapes = (
        Shape(name, **{key: float(v) * sizes[key] for key, v in zip(sizes, values, strict=True)})
        for name, *values in rows
    )
    return MappingProxyType({shape.name: shape for shape in shapes})


def spelling(name: str) -> str:
    """What tells names apart: not letter case, spaces, or the sign used for the x."""
    return "".join(name.casefold().replace("\u00d7", "x").split())


def find_shape(name: str, shapes: Mapping[str, Shape] | None = None) -> Shape:
    """The shape of that name, among the W shapes unless others are given."""
    shapes = w_shapes() if shapes is None else shapes
    wanted = spelling(name)
    for known, shape in shapes.items():
        if spelling(known) == wanted:
            return shape
    raise unknown("shape", name, shapes)


def bending_properties(name: str, axis: str) -> tuple[Unit, Unit]:
    """I about that axis, and A, of a W shape."""
    shape = find_shape(name)
    return Unit(shape.about(axis).I, units.INERTIA), Unit(shape.A, units.AREA)
