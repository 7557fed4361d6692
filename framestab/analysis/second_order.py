"""`second_order`: a frame's displacements and moments at a load factor."""

from framestab.analysis.buckling.refusals import require_factor
from framestab.analysis.load_path.equilibrium import Theory
from framestab.analysis.load_path.loading import errors_of
from framestab.analysis.response.imperfections import imperfection_of, read_imperfection
from framestab.analysis.response.result import SecondOrder
from framestab.analysis.response.solving import solved
from framestab.analysis.structure.numbering import structure_of
from framestab.model.frame import Frame, internals, model_notes, require_frame


def second_order(
    frame: Frame,
    load_factor: float = 1.0,
    *,
    sway: float | str = 0.0,
    bow: float | str = 0.0,
    mode: int = 1,
) -> SecondOrder:
    """The elastic second-order analysis of a frame at a load factor."""
    require_frame(frame)
    require_factor(load_factor, "load factor")
    factor, (lean, size) = float(load_factor), read_imperfection(frame, sway, bow, mode)
    with errors_of(frame):
        imperfection, notes = imperfection_of(frame, lean, size, mode)
        structure = structure_of(internals(frame).arrays)
        found = solved(structure, factor, Theory(imperfection))
    notes = [*model_notes(frame), *notes, *found.notes]
    return SecondOrder(
        found.equilibrium, frame, factor, found.connection_paths, structure, tuple(notes)
    )
