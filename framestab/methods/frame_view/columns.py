"""The frame as every approximate method sees it: columns, with their loads and restraints."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from framestab._types import Floats, Ints, Mask
from framestab.analysis.buckling.prestress import Loaded
from framestab.analysis.buckling.status import effective_length_factor
from framestab.analysis.linalg.case_matrix import selection
from framestab.analysis.structure.first_order import FirstOrder
from framestab.errors import ModelError, Problem, unknown
from framestab.methods.base import NotApplicable, Working
from framestab.methods.frame_view.layout import Layout, read_layout
from framestab.methods.frame_view.restraint import Prismatic, in_series, joint_restraint, prismatic
from framestab.model.arrays import FrameArrays, fixity_factor
from framestab.text import listed, quoted

# True or False for every story, or for some by their numbers; None reads it from the frame.
Bracing: TypeAlias = bool | Mapping[int, bool] | None

T = TypeVar("T")

DEMANDS = ("stiffness", "equal", "load")  # Hellesland and Bjorhovde (1996), Eq. 7, 8 and 9


@dataclass(frozen=True)
class Columns:
    """Each array has a row for each column, and a last axis of cases, which may have length 1.

    Pairs hold the foot and then the head on their first axis. Members in line with nothing else
    attached between them are one column.
    """

    _arrays: FrameArrays
    _loaded: Loaded
    _layout: Layout
    _done: dict[object, Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, loaded: Loaded, braced: Bracing = None) -> "Columns":
        """The cases must share their `layout.signature`."""
        layout = read_layout(loaded.structure.arrays)
        return cls(loaded.structure.arrays, loaded, _overridden(layout, braced))

    def _with_fixity(self, fixity: Floats) -> "Columns":
        """The same columns and loads, with other fixity factors on the frame's members."""
        return replace(self, _arrays=replace(self._arrays, fixity=fixity))

    @cached_property
    def names(self) -> list[str]:
        return self._layout.columns.names(self._arrays)

    @property
    def L(self) -> Floats:
        return self._prismatic.L

    @property
    def EI(self) -> Floats:
        return self._prismatic.EI

    @cached_property
    def euler_load(self) -> Floats:
        return np.pi**2 * self.EI / self.L**2

    @cached_property
    def P(self) -> Floats:
        """The compression that the load factor multiplies; the largest, if it varies."""
        return self._largest_force(self._loaded.scaled)

    @cached_property
    def P_constant(self) -> Floats:
        return self._largest_force(self._loaded.constant)

    @property
    def story(self) -> Ints:
        """The number of each column's story, from 1 at the lowest floor."""
        return self._layout.story[:, None] + 1

    @property
    def braced(self) -> Mask:
        return self._layout.braced[:, None]

    @cached_property
    def leaning(self) -> Mask:
        """Columns of a swaying story that nothing restrains at either end."""
        if self._layout.no_restraints:
            return ~self.braced & self._pinned.all(axis=0)
        return ~self.braced & (self.fixity()[..., :1] == 0).all(axis=0)

    @cached_property
    def spring(self) -> Floats:
        """The stiffness of the lateral springs on the floor that each column's story carries."""
        return self._on_floors(self._arrays.springs[:, 0])[self._layout.story]

    def restraint(self, v: float | None = None, demand: str = "stiffness") -> Floats:
        """The pair of rotational stiffnesses that the joints give each column.

        `v` is the ratio of each beam's far rotation to its near one; by default -1 for a braced
        column and 1 for the others. Columns that meet share the beams by `demand`.
        """
        if self._layout.no_restraints:
            raise NotApplicable(self._layout.no_restraints)
        ends = self._layout.columns.ends
        if v is not None:
            total = self._shared(Columns._joint_restraint, v)[ends]
        else:
            braced, sway = (
                self._shared(Columns._joint_restraint, ratio)[ends] if used.any() else 0.0
                for ratio, used in [(-1.0, self.braced), (1.0, ~self.braced)]
            )
            total = np.where(self.braced, braced, sway)
        return np.where(self._arrays.held[ends, 2, None], np.inf, self._shares(demand) * total)

    def fixity(self, v: float | None = None, demand: str = "stiffness") -> Floats:
        """The pair of end-fixity factors: that restraint and the column's own connection."""
        joints = fixity_factor(self.restraint(v, demand), self.EI, self.L)
        own = self._prismatic.fixity
        return joints if (own == 1).all() else in_series(joints, own)

    def G(self, v: float | None = None, demand: str = "stiffness") -> Floats:
        """The pair of G factors for the alignment chart (Hellesland and Bjorhovde 1996, Eq. 4)."""
        r = self.fixity(v, demand)
        with np.errstate(divide="ignore"):
            return np.where(self.braced, 2, 6) * (1 - r) / (3 * r)

    def story_sum(self, values: ArrayLike) -> Floats:
        """For each column, the sum of `values` over the columns of its story."""
        return group_sum(self._layout.story, values)

    def K_at(self, load_factor: ArrayLike) -> Floats:
        """The K that each column has if it buckles at that factor; NaN without compression."""
        factor = np.where(np.isfinite(load_factor), np.maximum(load_factor, 0), np.nan)
        return effective_length_factor(self.euler_load, self.P_constant + factor * self.P)

    def factor_at(self, K: ArrayLike) -> Floats:
        """The load factor at which each column reaches the load of that K; infinite if never."""
        spare = self.euler_load / np.square(K) - self.P_constant
        with np.errstate(divide="ignore", invalid="ignore"):
            factor = np.where(self.P > 0, np.maximum(spare / self.P, 0), np.inf)
        factor = np.where((self.P == 0) & (spare < -1e-9 * self.P_constant), 0, factor)
        return np.where(np.isnan(spare), np.inf, factor)

    def _note(self, chosen: Any, text: str) -> list[str]:
        """A note that names the columns chosen in the first case at `{}`, if there are any."""
        rows = np.flatnonzero(np.broadcast_to(chosen[..., :1], self.braced.shape))
        return [text.format(listed(self.names[row] for row in rows))] if len(rows) else []

    def _working(self, values: Mapping[str, ArrayLike]) -> Working:
        return Working("column", self.names, values)

    def _story_working(self, values: Mapping[str, ArrayLike]) -> Working:
        numbers, first = np.unique(self.story, return_index=True)
        rows = {name: np.add(value, 0 * self.story)[first] for name, value in values.items()}
        return Working("story", [str(number) for number in numbers], rows)

    @cached_property
    def _prismatic(self) -> Prismatic:
        return prismatic(self._layout.columns, self._arrays)

    @cached_property
    def _first_order(self) -> FirstOrder:
        return FirstOrder(self._loaded.structure)

    @cached_property
    def _pinned(self) -> Mask:
        """The pair of ends that carry no moment, because no other member or support can take it."""
        arrays, ends = self._arrays, self._layout.columns.ends
        framing = self._layout.framing[None] & (arrays.fixity[..., 0] > 0)
        attached = np.bincount(arrays.ends[framing], minlength=len(arrays.held))
        alone = (attached <= 1) & ~arrays.held[:, 2] & (arrays.springs[:, 2, 0] == 0)
        return alone[ends, None] | (self._prismatic.fixity[..., :1] == 0)

    @cached_property
    def _irregular(self) -> dict[str, ArrayLike]:
        """The cases, by reason, in which columns or beams are not what any method assumes."""
        arrays, found = self._arrays, {}
        columns, beams = self._layout.columns, self._layout.beams
        for chains, text in [
            (columns, "column {} is stepped or has a splice"),
            (beams, "beam {} has a hinge inside its span"),
        ]:
            if chains.uncut:
                continue
            r = np.where(chains.inner[..., None], chains.oriented(arrays.fixity), 1).min(axis=0)
            EI = arrays.EI[chains.members]
            stepped = abs(EI / EI[chains.first][chains.owner] - 1) > 1e-9
            odd = (r < 1) | stepped if chains is columns else r == 0
            if odd.any():
                name = chains.names(arrays)[chains.owner[np.argmax(odd.sum(axis=1) > 0)]]
                found[text.format(quoted(name))] = odd.any(axis=0)
        return dict(found)

    def _largest_force(self, rho: Floats) -> Floats:
        arrays, chains = self._arrays, self._layout.columns
        return chains.largest((rho.max(axis=0) * (arrays.EI_L / arrays.L))[chains.members])

    def _on_floors(self, on_nodes: Floats) -> Floats:
        """(stories, cases): the sum over the nodes of each story's floor."""
        floors = selection(self._layout.floor, int(self.story.max()))
        return floors.transposed_times(on_nodes)

    def _shared(self, work: Callable[..., T], *arguments: object) -> T:
        """`work(self, *arguments)`, done once for all the methods that need it."""
        if (key := (work, arguments)) not in self._done:
            self._done[key] = work(self, *arguments)
        return self._done[key]

    def _joint_restraint(self, v: float) -> Floats:
        return joint_restraint(self._layout, self._arrays, v)

    def _shares(self, demand: str) -> Floats:
        """The pair of restraint demand factors: each column's share of its joints' beams."""
        if demand not in DEMANDS:
            raise ModelError(unknown("restraint demand", str(demand), DEMANDS).at("option demand"))
        attached = self._prismatic.fixity[..., :1] > 0
        weight: Any = 1.0
        if demand == "stiffness":
            weight = self.EI / self.L
        elif demand == "load":  # an unloaded column keeps a trace, for where it stands alone
            weight = np.maximum((self.P + self.P_constant) / self.euler_load, 1e-100)
        weights = (attached * weight).reshape(attached.size, -1)
        totals = group_sum(self._layout.columns.ends.ravel(), weights)
        return (weights / np.where(totals > 0, totals, 1)).reshape(2, len(self.names), -1)


def group_sum(group: Ints, values: ArrayLike) -> Floats:
    """For each row, the sum of `values` over the rows of its group."""
    rows = np.asarray(values, float) + np.zeros((len(group), 1))
    return selection(group, int(group.max()) + 1).transposed_times(rows)[group]


def group_least(group: Ints, values: Floats) -> Floats:
    """For each row, the least of `values` over the rows of its group."""
    least = np.full((group.max() + 1, values.shape[1]), np.inf)
    for index, row in zip(group, values, strict=True):
        np.minimum(least[index], row, out=least[index])
    return least[group]


def _overridden(layout: Layout, braced: Bracing) -> Layout:
    if braced is None:
        return layout
    if not isinstance(braced, Mapping):
        return replace(layout, braced=np.full_like(layout.braced, braced))
    stories, flags = layout.story.max(initial=-1) + 1, layout.braced.copy()
    for number, flag in braced.items():
        if number not in range(1, stories + 1):
            cause = f"there is no story {quoted(number)}"
            raise ModelError(Problem("braced", cause, f"The frame has {stories}, numbered from 1."))
        flags[layout.story == number - 1] = flag
    return replace(layout, braced=flags)
