"""A frame with its members coloured and labelled by any value."""

from collections.abc import Callable, Mapping

from matplotlib.figure import Figure

from framestab.model.frame import Frame
from framestab.plots.drawing import colours, members
from framestab.plots.drawing.panel import Panel
from framestab.plots.drawing.sheet import frame_figure
from framestab.plots.trade_units import short

_MOST_LABELS = 20  # on a large frame
_SLIGHT = 0.01  # of the greatest value; a smaller one gets no label


def plot_values(
    frame: Frame, values: Mapping[str, float], title: str, text: Callable[[float], str] = short
) -> Figure:
    """`title` is the colour bar's, and `text` writes a value. The greatest values are labelled."""

    def paint(panel: Panel) -> None:
        members.draw_frame(panel, colours.by_size(panel, values, title, text))
        least = _SLIGHT * max(map(abs, values.values()), default=0)
        names = [name for name in members.ranked(values) if abs(values[name]) > least]
        labels = {name: text(values[name]) for name in names}
        members.label_greatest(panel, panel.chords, labels, "values", _MOST_LABELS)
        members.name_nodes(panel, panel.nodes)

    return frame_figure(frame, [paint])
