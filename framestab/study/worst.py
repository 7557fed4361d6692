"""`worst`: where, within ranges of the parameters, a method is furthest from the exact answer."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from framestab._types import Floats
from framestab.errors import ModelError, Problem, unknown
from framestab.files.models import load
from framestab.methods.frame_view.columns import Bracing
from framestab.methods.registry import Choice
from framestab.methods.registry import method as chosen_method
from framestab.model.frame import Frame, internals
from framestab.study.comparison.compare import compare
from framestab.study.comparison.result import UNSAFE, plain_data
from framestab.study.sweeps.batch import Job
from framestab.study.sweeps.cases import check_count, checked_seed, ranges_of, sobol, spread
from framestab.study.sweeps.chunks import one_result
from framestab.study.sweeps.sweep import Source
from framestab.text import Block, Shown, Table, number, quoted

MEASURES = ("factor", "K")

_STARTS = 4  # separate places from which each extreme is refined
_FINEST = 1e-6  # share of a range at which refining stops
_MOST_ROUNDS = 100


class Extreme(NamedTuple):
    error: float  # in percent
    at: dict[str, float]
    member: str | None  # whose K it is
    frame: Frame


@dataclass(frozen=True, repr=False, eq=False)
class Worst(Shown):
    """The errors furthest to the unsafe and to the safe side. Both may lie on one side."""

    method: str
    measure: str
    unsafe: Extreme
    safe: Extreme
    skipped: float  # the share of the sample that has no error, as where the method does not apply

    def to_dict(self) -> dict[str, Any]:
        sides = {"unsafe": self.unsafe, "safe": self.safe}
        found = {s: {"error": e.error, "at": e.at, "member": e.member} for s, e in sides.items()}
        return plain_data(
            {"method": self.method, "measure": self.measure, **found, "skipped": self.skipped}
        )

    def __repr__(self) -> str:
        return f"<Worst of {self.method}: {self.unsafe.error:+.4f} % to {self.safe.error:+.4f} %>"

    def _parts(self) -> list[Block]:
        sides, sign = (self.unsafe, self.safe), 1 if self.measure == "factor" else -1
        rows = [["error %", *(number(side.error, "+.4f") for side in sides)]]
        rows += [["in member", *(side.member or "" for side in sides)]] * (self.measure == "K")
        rows += [
            [name, *(number(side.at[name], ".4g") for side in sides)] for name in self.unsafe.at
        ]
        what = "the load factor" if self.measure == "factor" else "K"
        blocks: list[Block] = [
            f"{self.method}: errors in {what}",
            Table(["", "most unsafe", "most safe"], rows),
        ]
        if sign * self.unsafe.error < UNSAFE:
            blocks.append("No unsafe error was found in these ranges.")
        if sign * self.safe.error > -UNSAFE:
            blocks.append("No safe error was found in these ranges.")
        if self.skipped:
            blocks.append(f"{self.skipped:.1%} of the sample had no critical load or no estimate.")
        return blocks


def worst(
    source: Source,
    method: Choice,
    vary: Mapping[str, Sequence[Any]],
    *,
    measure: str = "factor",
    sample: int = 2048,
    seed: int = 0,
    braced: Bracing = None,
) -> Worst:
    """Search for a method's largest errors, in the load factor or in "K".

    `vary` gives each name (low, high) or (low, high, "log"). The best of a Sobol sample are
    refined, so what is found is a real case, but no proof that none is worse.
    """
    if measure not in MEASURES:
        raise ModelError(unknown("measure", str(measure), MEASURES).at("measure"))
    frame, chosen = load(source), chosen_method(method)
    ranges = ranges_of(frame, vary)
    check_count(sample)
    job = Job(frame, list(ranges), [chosen.configured("method", {})], measure == "K", braced)
    kind = "error" if measure == "factor" else "K_error"

    def errors(fractions: Floats) -> Floats:
        return one_result(job, spread(ranges, fractions), "method", kind)

    # The sample reaches past the ranges and is clipped, since extremes tend to lie on their edges.
    points = np.clip(1.2 * sobol(len(ranges), checked_seed(seed), 0, sample) - 0.1, 0, 1)
    sampled = errors(points)
    if np.isnan(sampled).all():
        middle = dict(
            zip(ranges, spread(ranges, np.full((len(ranges), 1), 0.5))[:, 0], strict=True)
        )
        notes = (
            compare(frame.with_parameters(**middle), chosen, braced=braced)
            .methods[chosen.label]
            .notes
        )
        cause = f"{quoted(chosen.label)} gives no number in these ranges"
        raise ModelError(Problem("", cause, " ".join(notes)), source=internals(frame).source)

    def extreme(sign: int) -> Extreme:
        def score(values: Floats) -> Floats:
            return np.where(np.isnan(values), -np.inf, sign * values).max(axis=0)

        best = _refine(lambda trial: score(errors(trial)), points, score(sampled), seed)
        at = dict(zip(ranges, spread(ranges, best)[:, 0].tolist(), strict=True))
        there = errors(best)[:, 0]
        row = np.nanargmax(sign * there)
        member = internals(frame).arrays.member_names[row] if measure == "K" else None
        return Extreme(float(there[row]), at, member, frame.with_parameters(**at))

    unsafe = 1 if measure == "factor" else -1
    skipped = float(np.isnan(sampled).all(axis=0).mean())
    return Worst(chosen.label, measure, extreme(unsafe), extreme(-unsafe), skipped)


def _refine(score: Callable[[Floats], Floats], points: Floats, scores: Floats, seed: int) -> Floats:
    """Climb from the best points of the unit cube at once, in boxes that shrink as they stall."""
    dimensions, rng = len(points), np.random.default_rng(seed)
    starts, left = list[np.intp](), scores.copy()
    while len(starts) < _STARTS and (left > -np.inf).any():
        starts.append(left.argmax())
        left[abs(points - points[:, starts[-1:]]).max(axis=0) < 0.2] = -np.inf
    centres, best, radius = points[:, starts], scores[starts], np.full(len(starts), 0.1)
    along_axes, each = np.hstack([np.eye(dimensions), -np.eye(dimensions)]), np.arange(len(starts))
    for _ in range(_MOST_ROUNDS):
        steps = np.hstack(
            [along_axes, along_axes / 4, rng.uniform(-1, 1, (dimensions, 8 * dimensions))]
        )
        trials = np.clip(centres[..., None] + radius[:, None] * steps[:, None], 0, 1)
        found = score(trials.reshape(dimensions, -1)).reshape(len(starts), -1)
        top = trials[:, each, found.argmax(axis=1)]
        gains = found.max(axis=1) > best + 1e-9  # errors in percent are known no better
        far = gains & (abs(top - centres).max(axis=0) > 0.5 * radius)
        centres, best = np.where(gains, top, centres), np.where(gains, found.max(axis=1), best)
        radius = np.where(far, np.minimum(1.5 * radius, 0.5), radius / 3)
        if radius.max() < _FINEST:
            break
    return centres[:, [best.argmax()]]
