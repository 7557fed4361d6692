"""What is raised for a wrong model or call: every mistake, with its place and a remedy."""

from collections.abc import Collection
from dataclasses import dataclass
from difflib import get_close_matches

from framestab.text import listed, printable, quoted

_SHOWN = 100  # problems printed; `ModelError.problems` has them all


@dataclass(frozen=True)
class Problem:
    """One mistake.

    Attributes:
        place: Where it is, such as "members.beam.I".
        cause: What is wrong.
        remedy: What to do.
    """

    place: str
    cause: str
    remedy: str

    def __str__(self) -> str:
        return printable(f"{self.place}: {self.cause}. {self.remedy}".removeprefix(": "))


class ModelError(ValueError):
    """A model, or a request about it, that cannot be analysed.

    Attributes:
        problems: Each mistake, as a `Problem`.
        source: The file, if the model came from one.
    """

    def __init__(self, *problems: Problem, source: str | None = None) -> None:
        super().__init__(*problems)
        self.problems = problems
        self.source = source

    def __str__(self) -> str:
        prefix = f"{printable(self.source)}: " if self.source else ""
        if len(self.problems) == 1:
            return f"{prefix}{self.problems[0]}"
        lines = [f"{prefix}{len(self.problems)} mistakes"]
        lines += [f"  {problem}" for problem in self.problems[:_SHOWN]]
        if len(self.problems) > _SHOWN:
            lines.append(f"  and {len(self.problems) - _SHOWN} more")
        return "\n".join(lines)


class ModelWarning(UserWarning):
    """Something in a model that is allowed, but was probably not meant."""


class Mistake(ValueError):
    """A problem found by code that does not know its place; the caller adds that.

    `key` is the part of that place at fault, if it is known.
    """

    def __init__(self, cause: str, remedy: str, key: str = "") -> None:
        super().__init__(cause, remedy)
        self.key = key
        self.cause = cause
        self.remedy = remedy

    def at(self, place: str) -> Problem:
        return Problem(f"{place}.{self.key}" if self.key else place, self.cause, self.remedy)


def nearest(name: str, known: Collection[str]) -> str | None:
    """The known name that `name` most likely stands for."""
    folded = {candidate.casefold(): candidate for candidate in known}
    matches = get_close_matches(name.strip().casefold()[:100], folded, n=1, cutoff=0.5)
    return folded[matches[0]] if matches else None


def unknown(kind: str, name: str, known: Collection[str], otherwise: str = "") -> Mistake:
    """The mistake of naming a `kind` of thing that does not exist."""
    if match := nearest(name, known):
        remedy = f"Did you mean {quoted(match)}?"
    elif known:
        remedy = f"Use one of: {listed(known)}. {otherwise}".strip()
    else:
        remedy = otherwise or f"Define the {kind} first."
    return Mistake(f"unknown {kind} {quoted(name)}", remedy)
