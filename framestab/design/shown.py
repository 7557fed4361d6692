"""A result that reads as paragraphs, lists and tables, in a terminal and in a notebook."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TypeAlias

from framestab.text import Block, html_blocks, plain_blocks

Part: TypeAlias = Block | list[Block]  # a list stands with no blank lines inside it


class Shown(ABC):
    @abstractmethod
    def _parts(self) -> Iterator[Part]:
        """The headline, and then the rest."""

    def _groups(self) -> list[list[Block]]:
        return [part if isinstance(part, list) else [part] for part in self._parts()]

    def __str__(self) -> str:
        groups = ("\n".join(plain_blocks([block]) for block in group) for group in self._groups())
        return "\n\n".join(groups)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {next(self._parts())}>"

    def _repr_html_(self) -> str:
        return "".join(map(html_blocks, self._groups()))
