"""A user's own table of sections, as CSV."""

import math
from collections.abc import Mapping
from types import MappingProxyType

from framestab.files.disk import PathLike, refuse
from framestab.files.tables import Table, read_table
from framestab.model import limits
from framestab.model.quantities import units
from framestab.model.quantities.units import Dimension, Unit
from framestab.model.sections.shapes import Shape, spelling
from framestab.text import quoted

_NAMES = ("name", "shape", "section", "designation")
_VOLUME = Dimension(length=3)
# Each property: its dimension, a unit to suggest, and its other headings.
_COLUMNS: dict[str, tuple[Dimension, str, tuple[str, ...]]] = {
    "A": (units.AREA, "cm2", ("area",)),
    "weight": (units.FORCE_PER_LENGTH, "kg/m", ("mass",)),
    **dict.fromkeys(("Ix", "Iy"), (units.INERTIA, "cm4", ())),
    **dict.fromkeys(("Zx", "Zy"), (_VOLUME, "cm3", ())),
    **dict.fromkeys(("rx", "ry", "d", "bf", "tf", "tw", "k"), (units.LENGTH, "mm", ())),
}
_ROUNDING = 0.05  # between r and the root of I/A, where each has as few as two digits
_FILLETS = 0.15  # the share of A that the plates may miss: more than any rolled shape's fillets


def read_sections(path: PathLike) -> Mapping[str, Shape]:
    """Shapes by name, from a CSV file with a unit in each heading, as in "A (cm2)".

    It needs name, A, Ix or rx, and Iy or ry, where x is the strong axis. It may have weight, Zx,
    Zy, and an I-section's d, bf, tf, tw and k.
    """
    table = read_table(path, [*_NAMES, *_COLUMNS])
    names = table.require(*_NAMES)
    table.require("A", "area")
    found = {key: table.find(key, *others) for key, (_, _, others) in _COLUMNS.items()}
    columns = {key: column for key, column in found.items() if column is not None}
    for axis, which in [("x", "strong"), ("y", "weak")]:
        if not columns.keys() & {f"I{axis}", f"r{axis}"}:
            cause = f'there is no column "I{axis}" or "r{axis}"'
            refuse(path, cause, f"Add one, for the {which} axis: x is strong and y is weak.")
    numbers = {key: _in_si(table, key, column) for key, column in columns.items()}

    shapes: dict[str, Shape] = {}
    for row, name in enumerate(table.texts(names)):
        if not name or spelling(name) in shapes:
            cause = "is given twice" if name else "is no name"
            table.refuse(row, names, cause, "Give each shape a name of its own.")
        given = {key: column[row] for key, column in numbers.items()}
        shapes[spelling(name)] = shape = _completed(name, given)
        if contradiction := _contradiction(shape):
            remedy = "Check the row, the units in the headings, and that x is the strong axis."
            refuse(path, contradiction, remedy, f"line {table.lines[row]}")
    return MappingProxyType({shape.name: shape for shape in shapes.values()})


def _in_si(table: Table, key: str, column: int) -> list[float]:
    dimension, example, _ = _COLUMNS[key]
    name, written = table.headings[column]
    # A mass stands for its weight, which the strict reader of units does not allow elsewhere.
    unit: Unit | None = (
        units.read_unit("kgf/m") if written.casefold() == "kg/m" else table.unit(column)
    )
    if unit is None or unit.dimension != dimension:
        cause = (
            "the heading has no unit" if unit is None else f"{quoted(written)} is not {dimension}"
        )
        refuse(table.path, cause, f'Write it as "{key} ({example})".', f"column {quoted(name)}")
    numbers = table.numbers(column).tolist()
    for row, value in enumerate(numbers):
        if value < limits.SMALLEST:
            table.refuse(row, column, "is not positive", "Give a value above zero.")
    return [value * unit.size for value in numbers]


def _completed(name: str, given: dict[str, float]) -> Shape:
    for I, r in [("Ix", "rx"), ("Iy", "ry")]:
        if r not in given:
            given[r] = math.sqrt(given[I] / given["A"])
        given.setdefault(I, given["A"] * given[r] ** 2)
    return Shape(name, **given)


def _contradiction(shape: Shape) -> str | None:
    """What shows that a value or its unit is wrong."""
    for axis, I, r in [("x", shape.Ix, shape.rx), ("y", shape.Iy, shape.ry)]:
        if not math.isclose(r, math.sqrt(I / shape.A), rel_tol=_ROUNDING):
            return f"r{axis} is not the root of I{axis}/A"
    if shape.rx < shape.ry:
        return "the shape is stiffer about y than about x"
    for axis, Z, r in [("x", shape.Zx, shape.rx), ("y", shape.Zy, shape.ry)]:
        # Z/A is the mean of the distances of which r is the root mean square.
        if Z is not None and not 0.3 < Z / (shape.A * r) < 1 + _ROUNDING:
            return f"Z{axis} does not fit A and r{axis}"
    if shape.plates:
        d, bf, tf, tw = shape.plates
        fits = 2 * max(tf, shape.k or 0) < d and tw < bf
        if not fits or not math.isclose(shape.plates.area, shape.A, rel_tol=_FILLETS):
            return "d, bf, tf, tw and k are not those of an I-section with this area"
    return None
