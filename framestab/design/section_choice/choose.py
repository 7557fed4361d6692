"""`choose_section`: the lightest shape that carries a braced column's loads."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from framestab.analysis.read_only import ReadOnly
from framestab.design import end_restraint
from framestab.design.arguments import LOAD, STEEL_MODULUS, Arguments, units_like
from framestab.design.column_curves import Curve, find_curve, slenderness_of
from framestab.design.imperfect_column.springs import read_stiffness
from framestab.design.section_choice.load_combinations import combinations
from framestab.design.section_choice.result import Candidate, Design
from framestab.design.slender_plates import slender_elements
from framestab.errors import Mistake, ModelError, Problem
from framestab.model.quantities import units, values
from framestab.model.quantities.units import Unit
from framestab.model.sections.shapes import Shape, read_axis, w_shapes
from framestab.text import quoted


class _Rule(NamedTuple):
    """How a shape's K follows from its slenderness at K = 1."""

    description: str
    K: Callable[[Shape, float], float]


def choose_section(
    *,
    length: str,
    fy: str,
    axis: str,
    dead: str | None = None,
    live: str | None = None,
    snow: str | None = None,
    wind: str | None = None,
    earthquake: str | None = None,
    factored: str | None = None,
    E: str = STEEL_MODULUS,
    curve: str = "lui-chen",
    K: float | str | None = None,
    connection: str | None = None,
    beam_inertia: str | None = None,
    beam_span: str | None = None,
    sections: Mapping[str, Shape] | None = None,
) -> Design:
    """The lightest shape for a braced column, and the shallower of two equal weights.

    Every value carries its unit, as in "15 ft". Loads are compressions.

    Args:
        length: Between the braced points.
        fy: The yield stress.
        axis: "strong" or "weak".
        dead: The dead load. It and the next four are combined by Lui and Chen's Table 3.
        live: The live load.
        snow: The snow load.
        wind: The wind load, which acts either way.
        earthquake: The earthquake load, likewise.
        factored: One load that is combined already, in place of those five.
        E: Young's modulus.
        curve: The name of a column curve, as in `column_curve`.
        K: In place of Lui and Chen's design values, 0.95 and 0.90.
        connection: The stiffness or typical name of the connection at each end, to find K from.
        beam_inertia: The I of the beam behind that connection.
        beam_span: That beam's span.
        sections: The shapes to choose from, in place of the AISC W shapes.

    Returns:
        The chosen `section`, and the working for every shape.

    Examples:
        >>> choose_section(length="15 ft", fy="36 ksi", axis="weak", factored="232 kip").section
        'W10x39'
    """
    rule, arguments = find_curve(curve), Arguments()
    L = arguments.number("length", length, values.LENGTH)
    Fy, modulus = arguments.steel(fy, E)
    with arguments.at("axis"):
        axis = read_axis(axis)
    given = {"dead": dead, "live": live, "snow": snow, "wind": wind, "earthquake": earthquake}
    totals = _combined(arguments, given, factored, rule)
    spring = _end_restraint(arguments, connection, beam_inertia, beam_span, modulus)
    fixed = None if K is None else arguments.within("K", K, 0.5, 100, "a factor")
    with arguments.at("K"):
        if fixed is not None and spring is not None:
            raise Mistake("K is given both outright and by a connection", "Remove one.")
    shapes = w_shapes() if sections is None else sections
    if not shapes:
        arguments.problems.append(Problem("sections", "there are none", "Give at least one shape."))
    arguments.refuse_mistakes()

    system = units_like(*given.values(), factored)
    force, size = (system.convert(Unit(1, unit)) for unit in (units.FORCE, units.LENGTH))
    effective = _effective_length(axis, L, Fy, modulus, fixed, spring)

    def working(shape: Shape) -> Candidate:
        r = shape.about(axis).r
        slenderness = slenderness_of(L, r, Fy, modulus)
        factor = effective.K(shape, float(slenderness))
        strength = rule.phi * float(rule.strength(factor * slenderness))
        return Candidate(
            section=shape.name,
            A=shape.A * size**2,
            r=r * size,
            slenderness=float(slenderness),
            K=factor,
            effective_slenderness=float(factor * slenderness),
            strength=strength,
            capacity=strength * shape.A * Fy * force,
            utilisation=max(totals.values()) / (strength * shape.A * Fy),
            KL_r=factor * L / r,
            slender=slender_elements(shape, Fy, modulus),
        )

    weighed = all(shape.weight for shape in shapes.values())
    order = sorted(shapes.values(), key=lambda s: (s.weight if weighed else s.A, s.d or s.rx))
    rules = {
        "Column": f"L = {length}, Fy = {fy}, E = {E}",
        "Loads": _load_rule(rule, curve, any(given.values())),
        "K": effective.description,
        "Strength": str(rule),
    }
    return Design(
        ReadOnly({shape.name: working(shape) for shape in order}),
        ReadOnly({name: total * force for name, total in totals.items()}),
        axis,
        ReadOnly(rules),
        system,
    )


def _combined(
    arguments: Arguments, given: Mapping[str, str | None], factored: str | None, curve: Curve
) -> dict[str, float]:
    loads = {case: arguments.number(case, v, LOAD) for case, v in given.items() if v is not None}
    totals = combinations(loads, factored=not curve.allowable)
    with arguments.at("factored"):
        if factored is not None and (loads or curve.allowable):
            cause = "other loads" if loads else "an allowable stress"
            raise Mistake(f"a factored load does not go with {cause}", "Give each load unfactored.")
    if factored is not None:
        totals = {"as given": arguments.number("factored", factored, LOAD)}
    if not any(totals.values()):
        arguments.problems.append(Problem("dead", "there is no load", 'Give one, as in "60 kip".'))
    return totals


def _load_rule(curve: Curve, name: str, combined: bool) -> str:
    if curve.allowable:
        return "added unfactored, with no increase in stress for wind or earthquake"
    if not combined:
        return "factored as given"
    if name.strip().casefold().startswith(("aisc", "en")):
        return "Lui and Chen's Table 3, not the combinations of the curve's standard"
    return "Lui and Chen's Table 3"


def _end_restraint(
    arguments: Arguments, connection: str | None, inertia: str | None, span: str | None, E: float
) -> float | None:
    """The connection's stiffness, less what its beam's bending takes from it."""
    R = None if connection is None else read_stiffness(arguments, connection)
    if inertia is None and span is None:
        return R
    if R is None or inertia is None or span is None:
        remedy = "Give the connection, the beam's inertia and the beam's span together."
        arguments.problems.append(Problem("connection", "the restraint is incomplete", remedy))
        return R
    I = arguments.number("beam inertia", inertia, values.INERTIA)
    length = arguments.number("beam span", span, values.LENGTH)
    return R if arguments.problems else float(end_restraint.relative_stiffness(R, E * I / length))


def _effective_length(
    axis: str, L: float, Fy: float, E: float, fixed: float | None, R: float | None
) -> _Rule:
    stocky = f"1 up to lambda0 = {end_restraint.STOCKY}, and then"
    if fixed is not None:
        return _Rule(f"{fixed:g}, as given", lambda *_: fixed)
    if R is None:
        return _Rule(
            f"{stocky} {end_restraint.design_K(1, axis):.2f}, for simple connections in a frame "
            "that cannot sway (Lui and Chen's Eq. 6 and 7)",
            lambda _, slenderness: float(end_restraint.design_K(slenderness, axis)),
        )

    def restrained(shape: Shape, slenderness: float) -> float:
        I, _, Z = shape.about(axis)
        if Z is None:
            cause = f"{quoted(shape.name)} has no plastic modulus, which Eq. 3 needs"
            raise ModelError(Problem("sections", cause, "Add the columns Zx and Zy, or give K."))
        # Eq. 3 is a fit that may promise more than Eq. 4, and Eq. 4 is not always safe either.
        K = max(end_restraint.restrained_K(R / (Z * Fy)), end_restraint.elastic_K(R * L / (E * I)))
        return float(K) if slenderness > end_restraint.STOCKY else 1.0

    return _Rule(
        f"{stocky} the greater of Lui and Chen's Eq. 3 and 4, for the given restraint at both ends "
        "in a frame that cannot sway",
        restrained,
    )
