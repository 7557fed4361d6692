"""First guesses for the cases of a sweep, from a few of them that were solved beforehand.

The root and its shape change smoothly with the frame, so they are interpolated between the cases
that are most alike. A poor guess costs time but no accuracy: each case is still proved on its own.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from framestab._types import Floats, Ints
from framestab.analysis.structure.numbering import dot

_PILOTS = 20  # cases that are solved beforehand
_FEWEST_CASES = 100
_SMALL = 20  # unknowns, below which a search costs little more than a guess
_ALIKE = 1e-12  # a squared distance between two cases that rounding could give
_WIDTH = 16.0  # of the kernel, in distances between neighbouring pilots
_NOISE = 1e-15  # of the kernel's largest singular value: those below it are dropped


@dataclass(frozen=True)
class Neighbours:
    pilots: Ints
    distances: Floats  # (pilots, cases), squared

    @staticmethod
    def pay(cases: int, unknowns: int) -> bool:
        return cases >= _FEWEST_CASES and unknowns >= _SMALL

    @classmethod
    def among(cls, traits: Floats) -> Self:
        """Pilots as unlike as may be, by (traits, cases) that tell the cases apart."""
        places = traits - traits[:, :1]
        lengths = dot(places, places)
        pilots, distances, nearest = list[int](), [], lengths
        while len(pilots) < _PILOTS and (not pilots or nearest.max() > _ALIKE):
            pilots.append(pilot := int(nearest.argmax()))
            distances.append(abs(lengths + lengths[pilot] - 2 * places[:, pilot] @ places))
            nearest = np.minimum(nearest, distances[-1]) if len(pilots) > 1 else distances[0]
        return cls(np.array(pilots), np.array(distances))

    def interpolated(self, roots: Floats, shapes: Floats) -> tuple[Floats, Floats]:
        """The root and a shape of about unit length for every case, by Hardy's multiquadrics."""
        shapes = shapes / np.sqrt(dot(shapes, shapes))
        shapes *= np.where(shapes[:, -1] @ shapes < 0, -1, 1)
        known = np.vstack([np.log(roots), shapes])
        gap = 2 * np.sqrt(self.distances.min(axis=0).max() + _ALIKE)
        kernel = np.sqrt(1 + self.distances / (_WIDTH * gap) ** 2)
        weights = np.linalg.lstsq(kernel[:, self.pilots], known.T, rcond=_NOISE)[0]
        guess = weights.T @ kernel
        return np.exp(guess[0].clip(known[0].min() - 1, known[0].max() + 1)), guess[1:]
