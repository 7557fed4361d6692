"""The two design examples, Table 4, and the four strengths that the text quotes."""

from pathlib import Path

from benchmarks.paper import Table, recomputed
from framestab import design
from framestab.design.column_curves import slenderness_of

HERE = Path(__file__).parent
E, FY = 29000, 36  # ksi

_SAFETY = 1.726  # Eq. 11, as printed: (1.2 + 2 x 1.6)/3 over phi is 1.7255

_WORKING = {
    "r": "r",
    "lambda0": "slenderness",
    "lambda": "effective_slenderness",
    "phi P/Py": "strength",
    "phi P": "capacity",
}


def _example(number: int, axis: str) -> Table:
    result = design.choose_section(
        length="15 ft", dead="60 kip", live="100 kip", fy=f"{FY} ksi", axis=axis
    )
    shown = {row.section: row for row in result.nearest}
    return recomputed(
        HERE / f"example-{number}.csv",
        f"Example {number}, which chooses {result.section}",
        lambda section, column: getattr(shown[section], _WORKING[column]),
    )


def _table_4(L_r: str, column: str) -> float:
    """The LRFD columns follow the paper's steps, each of which it rounds to three decimals."""
    slenderness = slenderness_of(float(L_r), 1, FY, E)
    if column == "lambda0":
        return float(slenderness)
    if column == "ASD":
        return float(FY * design.column_curve("asd-1978", slenderness))
    axis, quantity = column.split()
    effective = float(design.design_K(slenderness, axis) * slenderness.round(3))
    if quantity == "lambda":
        return effective
    rounded = round(effective + 1e-9, 3)  # a half goes up
    return float(FY * design.column_curve("lui-chen", rounded) / _SAFETY)


def _figure_8(slenderness: str, restraint: str) -> float:
    return design.column_strength("W8x31", "weak", slenderness, restraint).strength


def tables() -> list[Table]:
    return [
        _example(1, "strong"),
        _example(2, "weak"),
        recomputed(HERE / "table-4.csv", "Table 4", _table_4),
        # Read off another program's figure, whose residual stresses the paper does not give.
        recomputed(HERE / "figure-08.csv", "Pmax/Py in Figure 8", _figure_8, last_digits=2),
    ]
