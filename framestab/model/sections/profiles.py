"""A member's cross-sections, with its own keys and those of its sections merged."""

from typing import NamedTuple

from framestab.model.quantities.values import Value
from framestab.model.sections.shapes import Shape


class Profile(NamedTuple):
    """One cross-section. Its values may be expressions; what was not given is None."""

    name: str  # of its section or its shape; empty if it has neither
    E: Value
    I: Value | None = None
    A: Value | None = None
    As: Value | None = None
    Z: Value | None = None
    G: Value | None = None
    alpha: Value | None = None
    Fy: Value | None = None
    outline: str | None = None  # a key of `OUTLINES`
    dimensions: tuple[Value, ...] = ()
    weak: bool = False
    derived: frozenset[str] = frozenset()  # those of I, A, As and Z that follow the dimensions
    shape: Shape | None = None  # its I, A and Z stand above, and include the fillets

    def has(self, key: str) -> bool:
        return key in self.derived or getattr(self, key) is not None

    @property
    def kind(self) -> str:
        """Only two of one kind can be the ends of a taper."""
        if "I" not in self.derived:
            return "a section given by its I"
        article = "an" if self.outline == "I-section" else "a"
        return f"{article} {self.outline}" + (" about its weak axis" if self.weak else "")


class Part(NamedTuple):
    """A length of a member, with the cross-sections at its two ends."""

    first: Profile
    last: Profile
    length: Value | None = None  # a distance; None for what the other parts leave
    taper: Value = 2.0  # the root of I that varies linearly, where no dimensions are known

    @property
    def is_plain(self) -> bool:
        return self.first is self.last and self.length is None

    @property
    def name(self) -> str:
        return " to ".join(dict.fromkeys(end.name for end in (self.first, self.last) if end.name))
