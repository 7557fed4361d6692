"""Finds high values of a function on the unit cube, with many trials at a time.

An error has kinks wherever another mode or column takes over, and its extremes tend to lie on
those kinks and in the cube's corners. So no slope is trusted: every step is tried.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from framestab._types import Floats

Score: TypeAlias = Callable[[Floats], Floats]  # of (dimensions, points); -inf where there is none


class Effort(NamedTuple):
    starts: int  # separate places from which to climb
    rounds: int
    finest: float  # the step at which a climb ends


THOROUGH = Effort(starts=4, rounds=100, finest=1e-6)

_APART = 0.2  # the least distance between two starts
_FIRST_STEP, _LONGEST_STEP = 0.25, 0.5
_GROWTH, _SHRINKAGE = 1.3, 0.5  # of the step, after a round that went far and after any other
_RANDOM_STEPS, _MOST_RANDOM_STEPS = 8, 32  # for each dimension, and in all
_STRIDES = np.array([0.25, 0.5, 1, 2, 4])  # multiples of a promising direction
_KNOWN_TO = 1e-9  # percent, for an error


def climb(score: Score, points: Floats, scores: Floats, seed: int, effort: Effort) -> Floats:
    """(dimensions, 1): the highest point that is reached from the best of `points`."""
    rng, chosen = np.random.default_rng(seed), _starts(points, scores, effort.starts)
    centres, best = points[:, chosen], scores[chosen]
    step, heading = np.full(len(best), _FIRST_STEP), np.zeros_like(centres)
    for _ in range(effort.rounds):
        if not len(going := np.flatnonzero(step >= effort.finest)):
            break
        here, size = centres[:, going, None], step[going, None]
        there, value = _best_near(score, here, size, best[going], heading[:, going, None], rng)
        gains = value > best[going] + _KNOWN_TO
        move = np.where(gains, there - here[..., 0], 0)
        far = abs(move).max(axis=0) > step[going] / 2
        centres[:, going] += move
        best[going] = np.where(gains, value, best[going])
        heading[:, going] = heading[:, going] / 2 + move
        step[going] = np.minimum(step[going] * np.where(far, _GROWTH, _SHRINKAGE), _LONGEST_STEP)
    return np.clip(centres[:, [best.argmax()]], 0, 1)


def _starts(points: Floats, scores: Floats, count: int) -> list[int]:
    chosen: list[int] = []
    left = scores.copy()
    while len(chosen) < count and (left > -np.inf).any():
        chosen.append(int(left.argmax()))
        left[abs(points - points[:, chosen[-1:]]).max(axis=0) < _APART] = -np.inf
    return chosen


def _best_near(
    score: Score,
    here: Floats,
    step: Floats,
    value: Floats,
    heading: Floats,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """One round. Arrays are (dimensions, climbs, trials).

    It steps along each axis and at random, and then along what those steps suggest together.
    """
    count = len(here)

    def tried(moves: Floats) -> tuple[Floats, Floats]:
        trials = np.clip(here + moves, 0, 1)
        return trials, score(trials.reshape(count, -1)).reshape(trials.shape[1:])

    scattered = rng.uniform(-1, 1, (count, min(_RANDOM_STEPS * count, _MOST_RANDOM_STEPS)))
    first, found = tried(step * np.hstack([np.eye(count), -np.eye(count), scattered])[:, None])
    change = np.nan_to_num(found[:, : 2 * count] - value[:, None], neginf=-1)
    up, down = change.T.reshape(2, count, -1, 1)
    gain = np.maximum(np.maximum(up, down), 0)
    uphill = np.where(up > down, 1, -1) * (gain > _KNOWN_TO)
    # At a kink both steps lose, and the lesser loss shows the way along it.
    slope = np.where((here > 0) & (here < 1), up - down, uphill * gain)
    directions = [uphill, uphill * _over_largest(gain), _over_largest(slope)]
    moves = [*(step * direction for direction in directions), heading, heading + step * uphill]
    second, more = tried(np.concatenate([move * _STRIDES for move in moves], axis=-1))

    trials, found = np.concatenate([first, second], axis=-1), np.hstack([found, more])
    return trials[:, np.arange(len(value)), found.argmax(axis=1)], found.max(axis=1)


def _over_largest(values: Floats) -> Floats:
    largest = abs(values).max(axis=0)
    return values / np.where(largest > 0, largest, 1)
