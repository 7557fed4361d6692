"""`report`: the whole calculation as one HTML page, with no other file and no script."""

from base64 import b64encode
from collections.abc import Iterable, Iterator
from html import escape
from importlib.resources import files
from pathlib import Path

from framestab import __version__
from framestab.analysis.buckle import buckle
from framestab.analysis.buckling.result import Buckling
from framestab.files.disk import PathLike, check_output, write_text
from framestab.files.toml_text import as_toml
from framestab.methods.frame_view.columns import Bracing
from framestab.methods.registry import Choice
from framestab.model.frame import Frame, internals, require_frame
from framestab.plots.buckling import plot_modes
from framestab.plots.comparison import plot_errors
from framestab.plots.frame import plot_frame
from framestab.plots.second_order import plot_path
from framestab.plots.style import Figure, svg_for_a_page
from framestab.reports.input_tables import inventory
from framestab.study.comparison.compare import compare
from framestab.study.comparison.result import Comparison
from framestab.text import Block, Table, fitted, html_blocks, html_element, printable

_ASSUMPTIONS = (
    "The frame is plane, and is held against buckling out of its plane. Its members are straight, "
    "prismatic and elastic, with no shear deformation, and its connections have no length.",
    "Yielding, residual stresses, imperfections and local buckling are left out. The critical "
    "load is no strength: take K to a column curve for that.",
    "The load factor multiplies every load that is not constant. A member's K is (pi/L) "
    "sqrt(EI/P), with P its largest compression at the critical load, and L its own length.",
)
_LINEAR = (
    "Axial forces come from a first-order analysis. Each member is one stability-function "
    "element, and the bounds come from a count of the roots (Wittrick and Williams 1971)."
)
_NONLINEAR = (
    "The loading path is followed in second-order theory, constant loads first. A connection "
    "that unloads goes back down its loading curve."
)
_ERRORS = (
    "A method's load factor is the least that its K values imply. Its errors are in percent of "
    "the exact values."
)


def report(
    frame: Frame,
    path: PathLike,
    methods: Choice | Iterable[Choice] | None = None,
    *,
    modes: int = 3,
    braced: Bracing = None,
) -> None:
    """Write the model, its modes and K values, and `compare` with its working, as an HTML page."""
    require_frame(frame)
    check_output(path, (".html", ".htm"), internals(frame).source)
    comparison = compare(frame, methods, braced=braced)
    exact = comparison.exact if internals(frame).arrays.laws else buckle(frame, modes)
    title = escape(printable(frame.title or "Stability of a plane frame"))
    style = (files(__package__) / "report.css").read_text(encoding="utf-8")
    page = [
        '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f"<title>{title}</title>\n<style>\n{style}</style></head><body><main>\n<h1>{title}</h1>",
        html_blocks([_origin(frame)]),
        *_result(exact),
        *_model(frame),
        *(_methods(comparison) if exact.load_factor else ()),
        _section(
            2,
            "Assumptions",
            [_NONLINEAR if internals(frame).arrays.laws else _LINEAR, *_ASSUMPTIONS],
        ),
        _section(2, "Model file", ["Saved as a .toml file, this repeats the calculation."]),
        f"<pre>{escape(as_toml(frame.to_dict()))}</pre>\n</main></body></html>\n",
    ]
    write_text(path, "\n".join(page))


def _origin(frame: Frame) -> str:
    parts = [f"framestab {__version__}"]
    source = internals(frame).source
    parts += [f"model {Path(source).name}"] if source else []
    parts += [f"combination {internals(frame).combination}"] if internals(frame).combination else []
    return f"Calculated with {', '.join(parts)}."


def _result(exact: Buckling) -> Iterator[str]:
    yield _section(2, "Critical load", exact._headlines())
    if exact.load_factor:
        yield _image(plot_modes(exact), "The buckling modes, with each member's K")
        yield html_blocks([Table(*exact._table())])
    if exact.analysis == "nonlinear path":
        yield _image(plot_path(exact), "The load factor against the sway")
    yield html_blocks(exact._remarks())


def _model(frame: Frame) -> Iterator[str]:
    units = "Values are in {}, {} and rad.".format(*frame.units) if frame.units else ""
    yield _section(2, "Model", [f"{units} x points right and y up; moments are anticlockwise."])
    yield _image(plot_frame(frame), "The frame, with its supports, connections and loads")
    yield html_blocks(inventory(frame))


def _methods(comparison: Comparison) -> Iterator[str]:
    yield _section(2, "Approximate methods", [_ERRORS])
    yield _image(plot_errors(comparison), "Each method's errors")
    yield html_blocks(fitted(comparison._parts(most_K=100)))
    yield _section(2, "Working", comparison._reading())
    for label, result in comparison.methods.items():
        if result.applies and (blocks := comparison._working(label)):
            yield _section(3, label, fitted(blocks))


def _section(level: int, heading: str, blocks: Iterable[Block]) -> str:
    return html_element(f"h{level}", heading) + html_blocks(blocks)


def _image(figure: Figure, description: str) -> str:
    data = b64encode(svg_for_a_page(figure)).decode()
    return f'<img alt="{escape(description)}" src="data:image/svg+xml;base64,{data}">'
