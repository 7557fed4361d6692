"""One method's result on one frame."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from framestab.analysis.buckling.result import Buckling

UNSAFE = 0.005  # percent; a smaller error prints as 0.00, and is not marked
_TIE = 8  # decimals of a percent to which errors are compared, so that rounding picks no member


class Step(NamedTuple):
    """One table of a method's working: for each heading, a value for each column or story."""

    kind: str
    values: Mapping[str, Mapping[str, float | None]]


@dataclass(frozen=True)
class MethodResult:
    """A method's answer for a frame, and its errors in percent. None stands for no value.

    Attributes:
        load_factor: The least factor that its K values imply.
        error: That over the exact factor, less 1. A positive one is unsafe.
        K: For each member of a column.
        K_error: Each K over the exact one, less 1. A negative one is unsafe.
        notes: What the method leaves out, or why it does not apply.
        reference: The exact answer that the errors are measured from. It is the comparison's own,
            unless the method takes nonlinear connections at a load level.
        limit_error: In that case, the error of its load factor from the frame's limit.
        working: Its tables of intermediate values.

    Examples:
        >>> import framestab
        >>> chart = framestab.compare(framestab.load("two-bay")).methods["alignment-chart"]
        >>> round(chart.error, 1), round(chart.governing_K_error, 1)
        (-22.8, -21.5)
    """

    load_factor: float | None = None
    error: float | None = None
    K: Mapping[str, float | None] = field(default_factory=dict)
    K_error: Mapping[str, float | None] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    reference: Buckling | None = field(default=None, repr=False, compare=False)
    working: tuple[Step, ...] = field(default=(), repr=False)
    limit_error: float | None = None

    @property
    def applies(self) -> bool:
        """Whether the method gave an answer."""
        return self.load_factor is not None

    @property
    def worst_K(self) -> tuple[str, float] | None:
        """The member whose K is the most unsafe, or the least safe, with its error."""
        return _least(self.K_error)

    @property
    def governing_K_errors(self) -> dict[str, float]:
        """`K_error` of the members that take part in the first mode."""
        chosen = self.reference.governs if self.reference else {}
        return {name: e for name, e in self.K_error.items() if e is not None and chosen[name]}

    @property
    def governing_K(self) -> tuple[str, float] | None:
        """The same as `worst_K`, among the members that take part in the first mode."""
        return _least(self.governing_K_errors)

    @property
    def governing_K_error(self) -> float | None:
        """The error of `governing_K`: the one that says how safe the method's K values are."""
        return found[1] if (found := self.governing_K) else None


def _least(errors: Mapping[str, float | None]) -> tuple[str, float] | None:
    known = [(name, error) for name, error in errors.items() if error is not None]
    return min(known, key=lambda pair: round(pair[1], _TIE), default=None)
