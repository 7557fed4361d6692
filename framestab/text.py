"""Users' text and numbers as they are shown in messages and tables."""

import textwrap
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from typing import NamedTuple, TypeAlias

_WIDTH = 79
_LISTED = 6  # names given in full in a message


def printable(text: str) -> str:
    """Spell out control characters, so that a name cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cs") else char for char in text
    )


def quoted(value: object) -> str:
    """A user's value for a message, cut to a readable length."""
    text = printable(str(value))
    text = text if len(text) <= 60 else text[:57] + "..."
    return f'"{text}"' if isinstance(value, str) else text


def listed(names: Iterable[str]) -> str:
    """The first few names, and how many more there are."""
    names = list(names)
    shown = ", ".join(printable(name) for name in names[:_LISTED])
    return shown if len(names) <= _LISTED else f"{shown} and {len(names) - _LISTED} more"


def wrapped(text: str, indent: str = "") -> str:
    """A paragraph that fits a terminal of 80 columns."""
    return textwrap.fill(printable(text), _WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def number(value: float | None, style: str = "#.7g") -> str:
    """A number for a table, or a dash where there is none."""
    if value is None or value != value:
        return "-"
    text = format(value, style).removesuffix(".")
    return text.removeprefix("-") if float(text.rstrip("%")) == 0 else text


def plain_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Columns of text: the first set left, the others right."""
    lines = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]

    def text(line: list[str]) -> str:
        pads = [" " * (width - _width(cell)) for cell, width in zip(line, widths, strict=True)]
        return "  ".join([line[0] + pads[0], *map(str.__add__, pads[1:], line[1:])]).rstrip()

    return "\n".join(map(text, lines))


def _width(text: str) -> int:
    """In a terminal, a Chinese letter takes two places and a combining accent none."""
    if text.isascii():
        return len(text)
    spaced = (char for char in text if not unicodedata.combining(char))
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in spaced)


def html_element(tag: str, text: str) -> str:
    return f"<{tag}>{escape(printable(text))}</{tag}>"


def html_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """The same table for a notebook or a page."""

    def row(cells: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(html_element(tag, cell) for cell in cells) + "</tr>"

    body = "".join(row(cells, "td") for cells in rows)
    return f"<table><thead>{row(header, 'th')}</thead><tbody>{body}</tbody></table>"


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def fitted(self) -> list["Table"]:
        """As several tables, each with the first column, if one would be wider than a terminal."""
        columns = list(zip(self.header, *self.rows, strict=True))
        first, *widths = (max(map(_width, column)) for column in columns)
        groups: list[list[tuple[str, ...]]] = []
        room = 0
        for column, width in zip(columns[1:], widths, strict=True):
            if room < width + 2:
                groups.append([columns[0]])
                room = _WIDTH - first
            groups[-1].append(column)
            room -= width + 2
        return [Table(lines[0], lines[1:]) for g in groups if (lines := list(zip(*g, strict=True)))]


Block: TypeAlias = str | Table  # a paragraph or a table


def fitted(blocks: Iterable[Block]) -> Iterator[Block]:
    """With each table in parts that fit a terminal, and so also a sheet of paper."""
    for block in blocks:
        yield from [block] if isinstance(block, str) else block.fitted()


def plain_blocks(blocks: Iterable[Block]) -> str:
    parts = (wrapped(b, "  ") if isinstance(b, str) else plain_table(*b) for b in fitted(blocks))
    return "\n\n".join(parts)


def html_blocks(blocks: Iterable[Block]) -> str:
    return "".join(html_element("p", b) if isinstance(b, str) else html_table(*b) for b in blocks)


Part: TypeAlias = Block | list[Block]  # a list stands with no blank lines inside it


class Shown(ABC):
    """A result that reads as paragraphs, lists and tables, in a terminal and in a notebook."""

    @abstractmethod
    def _parts(self) -> Iterable[Part]:
        """The headline, and then the rest."""

    def _groups(self) -> list[list[Block]]:
        return [part if isinstance(part, list) else [part] for part in self._parts()]

    def __str__(self) -> str:
        groups = ("\n".join(plain_blocks([block]) for block in group) for group in self._groups())
        return "\n\n".join(groups)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {next(iter(self._parts()))}>"

    def _repr_html_(self) -> str:
        return "".join(map(html_blocks, self._groups()))
