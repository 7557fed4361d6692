"""Load combinations: a factor on each named load case."""

from collections.abc import Mapping
from typing import Any

from framestab.errors import Mistake, Problem, unknown
from framestab.model.quantities.values import FACTOR, Scope, Value, as_value
from framestab.model.reading.load_entries import SIZES, Load
from framestab.model.reading.regular import LOADS, Regular
from framestab.model.reading.validation import SUGGESTIONS, Context, keyword
from framestab.text import quoted


def read_combinations(
    given: Mapping[str, Any], loads: list[Load | None], known: Context
) -> dict[str, dict[str, Value]]:
    cases = dict.fromkeys(load.case for load in loads if load and load.case is not None)
    complete = all(loads)  # a wrong load may hold a case that seems to be missing
    combinations: dict[str, dict[str, Value]] = {}
    for name, factors in given.items():
        place, combinations[name] = f"combinations.{name}", {}
        if not isinstance(factors, dict) or not factors:
            cause = f"{quoted(factors)} is not a combination"
            known.add(Problem(place, cause, "Write it as { dead = 1.2, live = 1.6 }."))
            continue
        for case, factor in factors.items():
            try:
                if case not in cases and complete:
                    near = cases if len(known.problems) < SUGGESTIONS else ()
                    raise unknown("load case", case, near, "Give a load this case.")
                combinations[name][case] = as_value(factor)
                known.scope.number(as_value(factor), FACTOR)
            except Mistake as mistake:
                known.add(mistake.at(f"{place}.{case}"))
    return combinations


def combined(
    data: dict[str, Any],
    loads: list[Load],
    regular: Regular | None,
    factors: Mapping[str, Value],
    scope: Scope,
) -> dict[str, Any]:
    """A model's data with the loads of one combination.

    Patterns and `[regular]` stay as they are, since a parameter may yet change the frame's shape.
    """

    def times(size: Any, case: str | None) -> Any:
        if isinstance(size, tuple | list):
            return [times(part, case) for part in size]
        a, b = scope.simplified(size), 1.0 if case is None else scope.simplified(factors[case])
        return f"({a})*({b})" if isinstance(a, str) or isinstance(b, str) else a * b

    entries = []
    for given, load in zip(data.get("loads", []), loads, strict=False):  # [regular]'s come last
        if load.case is None or load.case in factors:
            keys = {keyword(key, Load.model_fields): value for key, value in given.items()}
            sizes = {key: times(getattr(load, key), load.case) for key in SIZES if key in keys}
            entries.append(keys | sizes)
    changes: dict[str, Any] = {"loads": entries, "combinations": None}
    if regular:
        changes["regular"] = dict(data["regular"])
        for key, given in data["regular"].items():
            if isinstance(given, dict) and (kind := keyword(key, LOADS)):
                cases = getattr(regular, kind).items()
                kept = {case: times(grid, case) for case, grid in cases if case in factors}
                changes["regular"][key] = kept or 0.0
    return data | changes
