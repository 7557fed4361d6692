"""A strict reader for the units of structural engineering.

It knows a short list of symbols and refuses everything else, because a lenient reader takes
"5 kNm" or "12 ft 6 in" for something that was not meant.
"""

import math
import re
from functools import lru_cache
from typing import NamedTuple

from framestab.errors import Mistake, unknown
from framestab.text import quoted


class Dimension(NamedTuple):
    """Powers of force, length and angle."""

    force: float = 0
    length: float = 0
    angle: float = 0

    def times(self, other: "Dimension", power: float = 1) -> "Dimension":
        return Dimension(*(a + power * b for a, b in zip(self, other, strict=True)))

    def __str__(self) -> str:
        powers = (f"{name}^{p:g}" for name, p in zip(self._fields, self, strict=True) if p)
        return _DESCRIPTIONS.get(self) or " x ".join(powers)


NUMBER = Dimension()
FORCE = Dimension(force=1)
LENGTH = Dimension(length=1)
ANGLE = Dimension(angle=1)
AREA = Dimension(length=2)
INERTIA = Dimension(length=4)
STRESS = Dimension(1, -2)
MOMENT = Dimension(1, 1)
FORCE_PER_LENGTH = Dimension(1, -1)
MOMENT_PER_ANGLE = Dimension(1, 1, -1)

_DESCRIPTIONS = {
    NUMBER: "a pure number",
    FORCE: "a force",
    LENGTH: "a length",
    ANGLE: "an angle",
    AREA: "an area",
    INERTIA: "a second moment of area",
    STRESS: "a stress",
    MOMENT: "a moment",
    FORCE_PER_LENGTH: "a force per length",
    MOMENT_PER_ANGLE: "a moment per angle",
}


class Unit(NamedTuple):
    """A size in newtons, metres and radians."""

    size: float
    dimension: Dimension


# Exact by definition (the international yard and pound of 1959).
_INCH = 0.0254
_FOOT = 0.3048
_KILOGRAM_FORCE = 9.80665
_POUND = 0.45359237 * _KILOGRAM_FORCE
_KIP = 1000 * _POUND

_SIZES = {
    FORCE: {
        "N": 1, "daN": 10, "kN": 1e3, "MN": 1e6,
        "kgf": _KILOGRAM_FORCE, "tf": 1000 * _KILOGRAM_FORCE,
        "lb": _POUND, "lbs": _POUND, "lbf": _POUND, "k": _KIP, "kip": _KIP, "kips": _KIP,
    },
    LENGTH: {
        "mm": 1e-3, "cm": 1e-2, "dm": 0.1, "m": 1,
        "in": _INCH, "inch": _INCH, "inches": _INCH, '"': _INCH,
        "ft": _FOOT, "foot": _FOOT, "feet": _FOOT, "'": _FOOT,
    },
    STRESS: {
        "Pa": 1, "kPa": 1e3, "MPa": 1e6, "GPa": 1e9,
        "psi": _POUND / _INCH**2, "ksi": _KIP / _INCH**2,
        "psf": _POUND / _FOOT**2, "ksf": _KIP / _FOOT**2,
    },
    FORCE_PER_LENGTH: {"plf": _POUND / _FOOT, "klf": _KIP / _FOOT},
    ANGLE: {"rad": 1, "mrad": 1e-3, "deg": math.pi / 180, "°": math.pi / 180},
}  # fmt: skip
_SYMBOLS = {
    symbol: Unit(size, dimension)
    for dimension, sizes in _SIZES.items()
    for symbol, size in sizes.items()
}
# A force and a length written as one word, such as kNm.
_FUSED = {
    force + length: (force, length)
    for forces, lengths in [
        (("N", "daN", "kN", "MN"), ("mm", "cm", "m")),
        (("kip", "lb", "lbf"), ("in", "ft")),
    ]
    for force in forces
    for length in lengths
}
_MILLI_OR_MEGA = ("mn", "mpa")
_BY_LETTERS = {
    word.casefold(): word
    for word in (*_SYMBOLS, *_FUSED)
    if not word.casefold().startswith(_MILLI_OR_MEGA)
}

DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_QUANTITY = re.compile(rf"([-+]?(?>{DECIMAL}))\s*((?:[^\W\d]|['\"°]).*)", re.DOTALL)
_FEET_AND_INCHES = re.compile(
    rf"([-+]?)({DECIMAL})\s*(?:ft|feet|foot|')[\s-]*({DECIMAL})\s*(?:in|inch|inches|\")"
)
_FACTOR = re.compile(r"([^\W\d]+|['\"°])\.?(?:\^(-?[1-9])|([1-9]))?(?:\s*[-*.]\s*(?=\S)|\s*)")
# Superscripts, the minus sign, dots and crosses of multiplication, primes, and the full-width
# forms of East Asian keyboards.
_TYPESET = str.maketrans(
    {"\u00b2": "2", "\u00b3": "3", "\u2074": "4", "\u2212": "-", "\u2013": "-"}
    | {"\u00b7": "*", "\u22c5": "*", "\u00d7": "*", "\u2032": "'", "\u2033": '"'}
    | {chr(0xFEE0 + code): chr(code) for code in range(0x21, 0x7F)}
)


def plain_signs(text: str) -> str:
    """Replace typeset signs by those of a keyboard."""
    return text.translate(_TYPESET).strip()


def proper_case(unit: str) -> str:
    """The "kNm" of a heading's "KNM". Where the case tells milli from mega, it is left alone."""
    return re.sub("[A-Za-z]+", lambda word: _BY_LETTERS.get(word[0].casefold(), word[0]), unit)


def read_quantity(text: str) -> Unit | None:
    """The size and dimension of a number with a unit, or None if `text` has another form."""
    text = plain_signs(text)
    if match := _FEET_AND_INCHES.fullmatch(text):
        size = float(match[2]) * _FOOT + float(match[3]) * _INCH
        return Unit(-size if match[1] == "-" else size, LENGTH)
    if match := _QUANTITY.fullmatch(text):
        try:
            unit = read_unit(match[2])
        except Mistake as mistake:
            hint = ' (To multiply by a parameter, write "2*H".)' * match[2].isidentifier()
            raise Mistake(mistake.cause, mistake.remedy + hint) from None
        return Unit(float(match[1]) * unit.size, unit.dimension)
    return None


@lru_cache(maxsize=256)
def read_unit(text: str) -> Unit:
    """A unit such as "kN", "N/mm2" or "kip-ft/rad"."""
    size, dimension = 1.0, NUMBER
    for index, part in enumerate(plain_signs(text).replace("**", "^").split("/")):
        factors = _factors(part.strip(), text)
        if index and len(factors) > 1:
            raise Mistake(
                f"the unit {quoted(text)} is ambiguous after the slash",
                'Give each divisor its own slash, as in "kN/m/m".',
            )
        for symbol, power in factors:
            power = -power if index else power
            size *= _SYMBOLS[symbol].size ** power
            dimension = dimension.times(_SYMBOLS[symbol].dimension, power)
    return Unit(size, dimension)


def _factors(part: str, whole: str) -> list[tuple[str, int]]:
    """The symbols of a product, each with its power."""
    factors: list[tuple[str, int]] = []
    position = 0
    while match := _FACTOR.match(part, position):
        *leading, last = _symbols(match[1])
        factors += [(symbol, 1) for symbol in leading]
        factors.append((last, int(match[2] or match[3] or 1)))
        position = match.end()
    if not factors or position < len(part):
        raise Mistake(
            f"cannot read the unit {quoted(whole)}",
            'Write one number and one unit, as in "200 GPa" or "5 kN/m"; '
            "to calculate with it, make it a parameter.",
        )
    return factors


def _symbols(word: str) -> tuple[str, ...]:
    if word in _SYMBOLS:
        return (word,)
    if word in _FUSED:
        return _FUSED[word]
    if word.casefold().startswith(_MILLI_OR_MEGA):
        raise Mistake(
            f"the unit {quoted(word)} is ambiguous: m is milli and M is mega",
            'Write "MN" or "MPa" for mega, and "N" or "Pa" with a small number for milli.',
        )
    raise unknown("unit", word, [*_SYMBOLS, *_FUSED])


class UnitSystem(NamedTuple):
    """The units in which a model's plain numbers and results are given."""

    force: str
    length: str

    def convert(self, quantity: Unit) -> float:
        """The number that `quantity` is in these units, with angles in radians."""
        force, length = read_unit(self.force).size, read_unit(self.length).size
        return quantity.size / (force**quantity.dimension.force * length**quantity.dimension.length)
