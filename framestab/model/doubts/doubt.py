"""One warning about a model."""

from dataclasses import dataclass

from framestab.errors import Problem


@dataclass(frozen=True)
class Doubt:
    name: str  # of its kind
    problem: Problem
    nodes: tuple[str, ...] = ()  # to mark in a drawing
    members: tuple[str, ...] = ()
    others: tuple[str, ...] = ()  # further names by which it can be silenced, such as a load case

    @property
    def subjects(self) -> tuple[str, ...]:
        return (*self.others, *self.nodes, *self.members)

    def __str__(self) -> str:
        return f'{self.problem} If it is meant, add "{self.name}" to silence.'
