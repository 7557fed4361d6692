"""A model as it was typed, before it is solved."""

from matplotlib.figure import Figure

from framestab.model.frame import Frame, require_frame
from framestab.plots.drawing import members
from framestab.plots.drawing.loads import draw_loads
from framestab.plots.drawing.panel import Panel
from framestab.plots.drawing.sheet import frame_figure
from framestab.plots.style import INK


def plot_frame(frame: Frame) -> Figure:
    """The frame with its members' names, supports, connections and loads."""
    require_frame(frame)
    return frame_figure(frame, [_model])


def _model(panel: Panel) -> None:
    members.draw_frame(panel)
    draw_loads(panel)
    members.name_members(panel, panel.chords, panel.member_index, INK)
    members.name_nodes(panel, panel.nodes, every=True)
