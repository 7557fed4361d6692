"""The combinations of a column's dead, live, snow, wind and earthquake loads."""

from collections.abc import Mapping

# Lui and Chen, Table 3, with each "or" written out.
_FACTORED: list[dict[str, float]] = [
    {"dead": 1.4},
    {"dead": 1.2, "live": 1.6},
    {"dead": 1.2, "snow": 1.6, "live": 0.5},
    {"dead": 1.2, "snow": 1.6, "wind": 0.8},
    {"dead": 1.2, "wind": 1.3, "live": 0.5},
    {"dead": 1.2, "earthquake": 1.5, "live": 0.5},
    {"dead": 1.2, "earthquake": 1.5, "snow": 0.2},
    {"dead": 0.9, "wind": -1.3},
    {"dead": 0.9, "earthquake": -1.5},
]
# For an allowable stress (Lui and Chen, Eq. 10), with no increase for wind or earthquake.
_UNFACTORED: list[dict[str, float]] = [
    {"dead": 1, "live": 1, "snow": 1, "wind": 1},
    {"dead": 1, "live": 1, "snow": 1, "earthquake": 1},
    {"dead": 1, "wind": -1},
    {"dead": 1, "earthquake": -1},
]


def combinations(loads: Mapping[str, float], factored: bool = True) -> dict[str, float]:
    """Each combination's compression, by a name such as "1.2D + 1.6L" that omits absent loads."""
    totals = {}
    for factors in _FACTORED if factored else _UNFACTORED:
        present = {case: factor for case, factor in factors.items() if loads.get(case)}
        terms = (f"{f:g}{case[0].upper()}" for case, f in present.items())
        name = " + ".join(terms).replace("+ -", "- ")
        # Without its leading load, a factored combination is less than one of the others.
        leading = max(factors, key=lambda case: abs(factors[case]))
        if leading in present if factored else present:
            totals[name] = sum(factor * loads[case] for case, factor in present.items())
    return totals
