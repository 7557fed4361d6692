"""Which plates of a shape may buckle locally before they yield."""

from framestab.model.sections.shapes import Shape

MOST_SLENDER = 200  # the KL/r that AISC 360 E2 advises a column to stay within


def slender_elements(shape: Shape, Fy: float, E: float) -> tuple[str, ...] | None:
    """The slender plates in compression (AISC 360, Table B4.1a), or None if they are not known."""
    if shape.plates is None:
        return None
    d, bf, tf, tw = shape.plates
    scale = (E / Fy) ** 0.5
    clear = d - 2 * (shape.k or tf)  # without k the fillets count as web, which is safe
    over = {"flange": bf / (2 * tf) > 0.56 * scale, "web": clear / tw > 1.49 * scale}
    return tuple(plate for plate, slender in over.items() if slender)


def slender_note(name: str, elements: tuple[str, ...]) -> str:
    return (
        f"{name} has a slender {' and '.join(elements)} (AISC 360 Table B4.1a): "
        "local buckling may lower its strength."
    )
