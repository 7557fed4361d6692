import numpy as np
from matplotlib.text import Text

from framestab import buckle, load, plots
from tests.models import column


def test_the_mode_figure_shows_K_and_takes_names_as_text(tmp_path):
    model = column() | {"title": "$x_$"}
    model["members"] = {"$y^$": model["members"]["column"]}
    figure = plots.plot_modes(buckle(load(model)))
    assert r"\$y^\$  K=2.00" in [text.get_text() for text in figure.findobj(Text)]
    plots.save_figure(figure, tmp_path / "a.png")  # as mathematics, neither would parse


def test_the_determinant_of_a_cantilever_follows_its_closed_form():
    result = buckle(load(column()))
    curve = plots.plot_determinant(result).axes[0].lines[1]
    phi = np.pi / 2 * np.sqrt(curve.get_xdata()[20:] / result.load_factor)
    expected = phi**4 * np.cos(phi) / (12 * (2 - 2 * np.cos(phi) - phi * np.sin(phi)))
    np.testing.assert_allclose(curve.get_ydata()[20:], expected, atol=1e-10)
