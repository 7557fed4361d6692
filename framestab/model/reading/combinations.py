"""Load combinations: a factor on each named load case."""

from collections.abc import Mapping
from typing import Any

from framestab.errors import Mistake, Problem, unknown
from framestab.model.quantities.values import FACTOR, Scope, Value, as_value
from framestab.model.reading.load_entries import SIZES, Load
from framestab.model.reading.regular import LOADS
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
    data: dict[str, Any], loads: list[Load], factors: Mapping[str, Value], scope: Scope
) -> dict[str, Any]:
    """A model's data with the loads of one combination. Those of `[regular]` come last."""
    own = len(data.get("loads", []))
    if all(load.case is None for load in loads[own:]):
        return data | {"loads": _factored(loads[:own], factors, scope), "combinations": None}
    regular = {key: 0.0 for key in data["regular"] if keyword(key, LOADS)}
    entries = _factored(loads, factors, scope)
    return data | {"loads": entries, "combinations": None, "regular": data["regular"] | regular}


def _factored(
    loads: list[Load], factors: Mapping[str, Value], scope: Scope
) -> list[dict[str, Any]]:

    def times(size: Any, factor: Value) -> Any:
        if isinstance(size, tuple):
            return [times(part, factor) for part in size]
        a, b = scope.simplified(size), scope.simplified(factor)
        return f"({a})*({b})" if isinstance(a, str) or isinstance(b, str) else a * b

    entries = []
    for load in loads:
        factor = 1.0 if load.case is None else factors.get(load.case)
        if factor is not None:
            entry = load.as_data()
            entries.append(entry | {key: times(entry[key], factor) for key in SIZES & entry.keys()})
    return entries
