"""What is said of a method's errors over many frames. All values are in percent."""

from typing import NamedTuple

import numpy as np

from framestab._types import Floats
from framestab.text import number

FAR_UNSAFE = 5.0  # the error past which a frame counts against a method


class Errors(NamedTuple):
    """One method's error on each frame that has a critical load; NaN where it gives none."""

    governing_K: Floats
    factor: Floats

    @property
    def unsafe(self) -> float:
        """The share of its answers in which either error is far unsafe."""
        either = (self.governing_K < -FAR_UNSAFE) | (self.factor > FAR_UNSAFE)
        return float(100 * either.sum() / max(np.isfinite(self.factor).sum(), 1))


class Spread(NamedTuple):
    """Of one error, over the frames that have it. Each is NaN if none has."""

    least: float
    low: float  # the 1st percentile
    median: float
    mean: float
    high: float  # the 99th
    greatest: float
    unsafe: float  # the share that is more than 5 % unsafe

    @classmethod
    def of(cls, errors: Floats, unsafe_sign: int) -> "Spread":
        if not len(known := errors[np.isfinite(errors)]):
            return cls(*[np.nan] * len(cls._fields))
        least, low, median, high, greatest = np.percentile(known, [0, 1, 50, 99, 100]).tolist()
        unsafe = 100 * float((unsafe_sign * known > FAR_UNSAFE).mean())
        return cls(least, low, median, float(known.mean()), high, greatest, unsafe)


class Statistics(NamedTuple):
    """A method's scores over many frames."""

    answered: float  # the share of the frames for which it gives a number
    governing_K: Spread  # negative is unsafe
    factor: Spread  # positive is unsafe

    @classmethod
    def of(cls, errors: Errors) -> "Statistics":
        answered = 100 * int(np.isfinite(errors.factor).sum()) / max(len(errors.factor), 1)
        return cls(answered, Spread.of(errors.governing_K, -1), Spread.of(errors.factor, 1))


def error_text(error: float, decimals: int = 1) -> str:
    """With its sign, unless it rounds to zero."""
    return number(error, f"{'+' if round(error, decimals) else ''}.{decimals}f")


def share_text(share: float) -> str:
    """It reads as none or as all only where that is so."""
    return number(min(max(share, 0.1), 99.9) if 0 < share < 100 else share, ".1f")
