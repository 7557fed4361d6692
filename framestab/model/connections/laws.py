"""Moment-rotation laws of connections, on arrays.

Each is the same in both directions of bending, and has no memory. Rotations are in radians. A
parameter may be an array with an entry for each case of a sweep, along the last axis.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from framestab._types import Floats, PerCase
from framestab.errors import ModelError, Problem

Parameter: TypeAlias = PerCase[float | Floats]

_MOST_ITERATIONS = 200  # bisection alone is at rounding after about 60


class Law(ABC):
    """A connection's moment as a function of its rotation. Its slope is never negative."""

    def moment(self, rotation: ArrayLike) -> Floats:
        return _odd(self._moment, rotation)

    def rotation(self, moment: ArrayLike) -> Floats:
        """The least rotation that gives the moment; infinite if none is large enough."""
        return _odd(self._rotation, moment)

    def tangent(self, rotation: ArrayLike) -> Floats:
        """The slope of the curve."""
        return _even(self._tangent, rotation)

    def secant(self, rotation: ArrayLike) -> Floats:
        """The moment over the rotation, which at zero is the initial stiffness."""
        return _even(lambda t: np.where(t == 0, self._tangent(t), self._moment(t) / t), rotation)

    def crossing(self, fixed_end_moment: ArrayLike, beam_stiffness: ArrayLike) -> Floats:
        """The rotation at which the curve meets the beam line M = M_F - (2EI / L) rotation.

        The arguments are M_F and 2EI / L (Wang and Li 2007, Eq. 16).
        """
        k = np.asarray(beam_stiffness, float)

        def curve(t: Floats) -> tuple[Floats, Floats]:
            return self._moment(t) + k * t, self._tangent(t) + k

        return _odd(lambda M: _inverse(curve, M, M / k), fixed_end_moment)

    @property
    def _ultimate(self) -> Parameter:
        """The moment that the connection cannot pass, if it has one."""
        return np.inf

    @property
    def _reach(self) -> Parameter:
        """The largest rotation for which the law is known."""
        return np.inf

    # The three below are given no negative argument.

    @abstractmethod
    def _moment(self, rotation: Floats) -> Floats: ...

    @abstractmethod
    def _rotation(self, moment: Floats) -> Floats: ...

    @abstractmethod
    def _tangent(self, rotation: Floats) -> Floats: ...


@dataclass(frozen=True)
class PowerLaw(Law):
    """Kishi and Chen's model, by Wang and Li's (2007) Eq. 12 to 14.

    R is the initial stiffness, Mu the ultimate moment and n the shape parameter.
    """

    R: Parameter
    Mu: Parameter
    n: Parameter

    def __post_init__(self) -> None:
        _require_positive(R=self.R, Mu=self.Mu, n=self.n)

    @property
    def _ultimate(self) -> Parameter:
        return self.Mu

    def _softening(self, rotation: Floats) -> Floats:
        """[1 + (rotation / theta0)^n]^(-1/n), in logarithms so that no n overflows."""
        return np.exp(-np.logaddexp(0, self.n * np.log(rotation * self.R / self.Mu)) / self.n)

    def _moment(self, rotation: Floats) -> Floats:
        return np.where(np.isinf(rotation), self.Mu, self.R * rotation * self._softening(rotation))

    def _rotation(self, moment: Floats) -> Floats:
        left = abs(np.expm1(self.n * np.log(np.minimum(moment / self.Mu, 1))))
        return moment / (self.R * left ** (1 / self.n))

    def _tangent(self, rotation: Floats) -> Floats:
        return self.R * self._softening(rotation) ** (self.n + 1)


@dataclass(frozen=True)
class BilinearLaw(Law):
    """The stiffness R up to the moment Mt, and R2 from there on (Lui and Chen, Fig. 2)."""

    R: Parameter
    R2: Parameter
    Mt: Parameter

    def __post_init__(self) -> None:
        _require_positive(R=self.R, Mt=self.Mt)
        if np.ndim(self.R2) == 0 and self.R2 != 0:
            _require_positive(R2=self.R2)

    @property
    def _ultimate(self) -> Parameter:
        return np.where(self.R2 == 0, self.Mt, np.inf)[()]

    def _moment(self, rotation: Floats) -> Floats:
        past = rotation - self.Mt / self.R
        return np.where(past > 0, self.Mt + self.R2 * past, self.R * rotation)

    def _rotation(self, moment: Floats) -> Floats:
        past = moment - self.Mt
        return np.where(past > 0, self.Mt / self.R + past / self.R2, moment / self.R)

    def _tangent(self, rotation: Floats) -> Floats:
        return np.where(rotation > self.Mt / self.R, self.R2, self.R) + 0.0


@dataclass(frozen=True)
class PolynomialLaw(Law):
    """Frye and Morris's model: rotation = C1 (KM) + C2 (KM)^3 + C3 (KM)^5.

    Where the polynomial turns back, the law ends, and every value beyond is NaN.
    """

    C1: Parameter
    C2: Parameter
    C3: Parameter
    K: Parameter = 1.0

    def __post_init__(self) -> None:
        _require_positive(C1=self.C1, K=self.K)
        for name, value in (("C2", self.C2), ("C3", self.C3)):
            if np.ndim(value) == 0 and not np.isfinite(value):
                raise ModelError(Problem(name, f"{value} is not finite", "Give a finite value."))

    @cached_property
    def _last_moment(self) -> Floats:
        """The first zero of the slope, which is a quadratic in (KM)^2; infinite if it has none."""
        with np.errstate(all="ignore"):
            root = np.sqrt(9 * self.C2**2 - 20 * self.C1 * self.C3)
            square = 2 * self.C1 / (root - 3 * self.C2)
            return np.where(square > 0, np.sqrt(square) / self.K, np.inf)[()]

    @cached_property
    def _reach(self) -> Parameter:
        last = self._last_moment
        return np.where(np.isinf(last), np.inf, self.rotation(last))[()]

    def _polynomial(self, moment: Floats) -> tuple[Floats, Floats]:
        """The rotation and its derivative."""
        square = (self.K * moment) ** 2
        return (
            self.K * moment * (self.C1 + square * (self.C2 + square * self.C3)),
            self.K * (self.C1 + square * (3 * self.C2 + square * 5 * self.C3)),
        )

    def _moment(self, rotation: Floats) -> Floats:
        # While the polynomial rises, it stays above a sixth of its first term.
        above = np.minimum(6 * rotation / (self.C1 * self.K), self._last_moment)
        moment = _inverse(self._polynomial, np.minimum(rotation, self._reach), above)
        return np.where(rotation <= self._reach, moment, np.nan)

    def _rotation(self, moment: Floats) -> Floats:
        return np.where(moment <= self._last_moment, self._polynomial(moment)[0], np.nan)

    def _tangent(self, rotation: Floats) -> Floats:
        return 1 / abs(self._polynomial(self._moment(rotation))[1])


@dataclass(frozen=True)
class CurveLaw(Law):
    """A smooth curve from the origin through points whose moments never fall.

    It is the monotone cubic of Fritsch and Butland, and goes on past the last point along its
    tangent. `curve_through` makes one from raw test data.
    """

    rotations: tuple[float, ...]
    moments: tuple[float, ...]

    def __post_init__(self) -> None:
        t, M = np.append(0, self.rotations), np.append(0, self.moments)
        sound = len(t) == len(M) > 1 and np.isfinite([t, M]).all() and M[1] > 0
        if not (sound and (np.diff(t) > 0).all() and (np.diff(M) >= 0).all()):
            cause = "the points do not rise from the origin"
            raise ModelError(Problem("points", cause, "Use curve_through for raw test data."))

    @property
    def _ultimate(self) -> Parameter:
        return self.moments[-1]

    @property
    def _reach(self) -> Parameter:
        return self.rotations[-1]

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

        t, M = np.append(0, self.rotations), np.append(0, self.moments)
        slopes = PchipInterpolator(t, M)(t, 1)
        # The rule for the ends can give a slope of zero where the data still rise.
        slopes[[0, -1]] = np.maximum(slopes, 0)[[0, -1]].clip(
            0.5 * (np.diff(M) / np.diff(t))[[0, -1]]
        )
        return CubicHermiteSpline(t, M, slopes)

    def _moment(self, rotation: Floats) -> Floats:
        within = np.minimum(rotation, self._reach)
        return self._spline(within) + self._tangent(within) * (rotation - within)

    def _rotation(self, moment: Floats) -> Floats:
        within = np.minimum(moment, self._ultimate)
        after = np.searchsorted(self.moments, np.nan_to_num(within))
        above = np.take(self.rotations, after)
        inside = _inverse(lambda t: (self._moment(t), self._tangent(t)), within, above)
        return inside + np.where(moment > within, (moment - within) / self.tangent(np.inf), 0)

    def _tangent(self, rotation: Floats) -> Floats:
        return np.maximum(self._spline(np.minimum(rotation, self._reach), 1), 0)


def _even(function: Callable[[Floats], Floats], argument: ArrayLike) -> Floats:
    with np.errstate(all="ignore"):  # zero and infinity are ordinary arguments
        return np.asarray(function(np.asarray(abs(np.asarray(argument, float)))))[()]


def _odd(function: Callable[[Floats], Floats], argument: ArrayLike) -> Floats:
    return np.copysign(_even(function, argument), argument)


def _inverse(
    function: Callable[[Floats], tuple[Floats, Floats]], target: Floats, above: Floats
) -> Floats:
    """Where, between zero and `above`, a rising function with its slope has the value `target`.

    Newton's method, with bisection where it strays. A value of NaN counts as too large, and a
    root that lies among such values is NaN.
    """
    x = above = np.where(target == 0, 0.0, above)
    below, last = np.zeros(()), np.full((), np.inf)
    for _ in range(_MOST_ITERATIONS):
        value, slope = function(x)
        miss = value - target
        below, above = np.where(miss < 0, x, below), np.where(miss < 0, above, x)
        step = np.where(miss == 0, 0, miss / slope)
        useful = (abs(step) <= 0.5 * last) & (x - step >= below) & (x - step <= above)
        step = np.where(useful | (abs(step) <= 1e-15 * x), step, x - 0.5 * (below + above))
        x, last = x - step, abs(step)
        if not (last > 1e-15 * x).any():
            break
    return np.where(abs(miss) <= 1e-6 * target, x, np.nan)


def _require_positive(**parameters: Parameter) -> None:
    """Arrays pass: a sweep marks its cases that are out of range, and goes on with the others."""
    problems = [
        Problem(name, f"{value} is not a positive number", "Give a finite value above zero.")
        for name, value in parameters.items()
        if np.ndim(value) == 0 and not 0 < value < np.inf
    ]
    if problems:
        raise ModelError(*problems)
