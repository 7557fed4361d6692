"""Writes a table for a paper, a page or a spreadsheet: as LaTeX, Markdown or CSV."""

import re
import textwrap
import unicodedata
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Protocol

from framestab.errors import ModelError, unknown
from framestab.files.disk import PathLike, check_output, write_text
from framestab.files.tables import csv_encoding, csv_text
from framestab.text import Table, printable

SUFFIXES = (".tex", ".md", ".csv")

_NUMBER = re.compile(r"[-+]?[0-9]+(\.[0-9]+)?(e[-+]?[0-9]{1,3})?")
_HEADING_LETTERS = 10  # in a line of a LaTeX heading
_ROOMY = 6  # columns; a LaTeX table with more is set smaller
_NONE = "-"  # as `text.number` shows a missing value

# These make a document of the file only where it is compiled by itself, and not \input.
# Its one page is as large as the table.
_LATEX_HEAD = r"""% Compile this file as it is, or \input it into a paper. It needs no package.
\def\closetable{}\expandafter\ifx\csname @nodocument\endcsname\relax\else
\documentclass{article}\def\closetable{\egroup\ifdefined\pdfpagewidth
\pdfpagewidth\dimexpr\wd0+2cm\relax\pdfpageheight\dimexpr\ht0+\dp0+2cm\relax\fi
\hoffset\dimexpr1cm-1in\relax\voffset\hoffset\shipout\box0\end{document}}
\begin{document}\setbox0\hbox\bgroup\fi
"""
_LATEX_FOOT = "\\closetable\n"
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_LATEX_SIGNS = (
    {sign: f"\\{sign}" for sign in "#$%&_{}"}
    | {sign: f"{{{sign}}}" for sign in "[]*`"}  # after a row's end, or "!", they would be commands
    | {sign: f"${sign}$" for sign in "<>|"}
    | {"\\": r"\textbackslash{}", "^": r"\^{}", "~": r"\~{}", '"': "''", "\N{MINUS SIGN}": "$-$"}
    | {"≤": r"$\le$", "≥": r"$\ge$", "\N{NO-BREAK SPACE}": "~"}
    | {sign: sign for sign in "ßæÆøØœŒłŁ°±²³µ·\N{MULTIPLICATION SIGN}\N{EN DASH}\N{EM DASH}"}
    | {
        unicodedata.lookup(
            f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name.replace('mbd', 'md')}"
        ): f"$\\{name}$"
        for name in _GREEK.split()
    }
)
# Each combining accent, and LaTeX's command for it.
_LATEX_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


class HasTable(Protocol):
    def table(self) -> Table: ...


def table_text(table: Table, suffix: str) -> str:
    """The table in the format of one of `SUFFIXES`. Columns of numbers are set to the right."""
    writers: dict[str, Callable[[Table], str]] = {".tex": _latex, ".md": _markdown, ".csv": _csv}
    if suffix.lower() not in writers:
        raise ModelError(unknown("format", suffix, SUFFIXES).at(""))
    header, *rows = ([printable(c).strip() for c in row] for row in (table.header, *table.rows))
    return writers[suffix.lower()](Table(header, rows))


def save_table(table: Table | HasTable, path: PathLike) -> None:
    """Write a table to a file, whole or not at all.

    Args:
        table: The result of `compare`, `summary` or `survey`, or the `table()` of one.
        path: A name that ends in .tex, .md or .csv. A LaTeX file compiles as it is, and may also be
            `\\input` into a paper.

    Examples:
        >>> import framestab, pathlib, tempfile
        >>> comparison = framestab.compare(framestab.load("two-bay"), "lui")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     save_table(comparison, path := pathlib.Path(folder, "errors.md"))
        ...     print(path.read_text().splitlines()[-1])
        | lui | 7.5753 | +0.78 | -0.39 | -0.39 |
    """
    table = table if isinstance(table, Table) else table.table()
    check_output(path, SUFFIXES)
    suffix = Path(path).suffix.lower()
    text = table_text(table, suffix)
    if suffix == ".tex":
        text = _LATEX_HEAD + text + _LATEX_FOOT
    write_text(path, text, csv_encoding(text) if suffix == ".csv" else "utf-8")


def _numeric_columns(table: Table) -> list[bool]:
    return [
        all(row[index] in ("", _NONE) or _NUMBER.match(row[index]) for row in table.rows)
        for index in range(len(table.header))
    ]


def _csv(table: Table) -> str:
    def value(cell: str) -> object:
        return Decimal(cell) if _NUMBER.fullmatch(cell) else None if cell == _NONE else cell

    return csv_text([table.header, *([value(cell) for cell in row] for row in table.rows)])


def _markdown(table: Table) -> str:
    def escaped(cell: str) -> str:
        as_entities = cell.replace("&", "&amp;").replace("<", "&lt;")
        return re.sub(r"[\\`*_\[\]|~$]", r"\\\g<0>", as_entities)

    header, *rows = (f"| {' | '.join(map(escaped, row))} |" for row in (table.header, *table.rows))
    rule = "".join("|--:" if numeric else "|---" for numeric in _numeric_columns(table)) + "|"
    return "\n".join([header, rule, *rows, ""])


def _latex(table: Table) -> str:
    sides = "".join("r" if numeric else "l" for numeric in _numeric_columns(table))
    cells = map(_latex_heading, table.header, sides), *(map(_latex_cell, r) for r in table.rows)
    header, *rows = (" & ".join(row) + r" \\" for row in cells)
    body = [r"\hline", header, r"\hline", *rows, r"\hline"]
    start, end = rf"\begin{{tabular}}{{{sides}}}", r"\end{tabular}"
    if len(sides) > _ROOMY:
        start, end = r"{\footnotesize\setlength{\tabcolsep}{3pt}" + start, end + "}"
    return "\n".join([start, *body, end, ""])


def _latex_heading(heading: str, side: str) -> str:
    """A long heading over numbers is set in lines, so that the table fits a page."""
    lines = textwrap.wrap(heading, _HEADING_LETTERS, break_long_words=False, break_on_hyphens=False)
    if side == "l" or len(lines) < 2:
        return _latex_cell(heading)
    return r"\begin{tabular}[b]{@{}r@{}}" + r"\\".join(map(_latex_cell, lines)) + r"\end{tabular}"


def _latex_cell(cell: str) -> str:
    if cell == _NONE:
        return "--"
    if _NUMBER.fullmatch(plain := cell.removesuffix("*")):  # a star stands outside the digits
        signed = f"${plain[0]}${plain[1:]}" if plain[0] in "+-" else plain
        return signed if plain == cell else rf"{signed}\rlap{{*}}"
    text = "".join(map(_latex_letter, unicodedata.normalize("NFC", cell)))
    return text.replace("--", "-{}-")


def _latex_letter(letter: str) -> str:
    """What pdfLaTeX has no glyph for is given by its number, as [U+67F1]."""
    if letter in _LATEX_SIGNS or letter.isascii():
        return _LATEX_SIGNS.get(letter, letter)
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(accents) == 1 and accents[0] in _LATEX_ACCENTS:
        return f"\\{_LATEX_ACCENTS[accents[0]]}{{{base}}}"
    return f"{{[}}U+{ord(letter):04X}{{]}}"
