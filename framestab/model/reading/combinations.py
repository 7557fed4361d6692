"""Load combinations: a factor on each named load case."""

from collections.abc import Mapping
from typing import Any

from framestab.errors import Mistake, Problem, unknown
from framestab.model.quantities.values import FACTOR, Scope, Value, as_value
from framestab.model.reading.entries import Load
from framestab.model.reading.validation import SUGGESTIONS, Context
from framestab.text import quoted

_SIZES = ("fx", "fy", "mz", "wx", "wy")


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


def factored(loads: list[Load], factors: Mapping[str, Value], scope: Scope) -> list[dict[str, Any]]:
    """The loads of a combination, as they would stand in a file."""

    def times(size: Value, factor: Value) -> Value:
        a, b = scope.simplified(size), scope.simplified(factor)
        return f"({a})*({b})" if isinstance(a, str) or isinstance(b, str) else a * b

    entries = []
    for load in loads:
        factor = 1.0 if load.case is None else factors.get(load.case)
        if factor is not None:
            entry = {key: value for key, value in load if key in load.model_fields_set}
            entries.append(
                entry | {key: times(entry[key], factor) for key in _SIZES if key in entry}
            )
    return entries
