"""The load at which a member buckles between joints that neither move nor turn."""

import numpy as np

from framestab._types import Floats

# From the first guess, which is within 1.5 %, Newton's method is at rounding after this many steps.
_STEPS = 4


def own_root(fixity: Floats) -> Floats:
    """The first root rho of a member on its two end springs: pi^2 for pins, 4 pi^2 if rigid.

    The shape is a line plus a sine wave, which gives (Meghezzi-Larafi and Tati 2016, Eq. 11)

        Fa Fb phi^3 sin + (Fa Rb + Ra Fb) phi (sin - phi cos) + Ra Rb (2 - 2 cos - phi sin) = 0

    with R = 3r and F = 1 - r. This is `Springs.pivot` with its poles multiplied out.
    """
    (ra, rb), (fa, fb) = 3 * fixity, 1 - fixity
    free, mixed, held = fa * fb, fa * rb + ra * fb, ra * rb
    pi2 = np.pi**2  # the guess is Newmark's (1949) formula
    phi = np.pi * np.sqrt(
        (pi2 * fa + 4 * ra) * (pi2 * fb + 4 * rb) / ((pi2 * fa + 2 * ra) * (pi2 * fb + 2 * rb))
    )
    for _ in range(_STEPS):
        sin, cos = np.sin(phi), np.cos(phi)
        lag = sin - phi * cos
        value = free * phi**3 * sin + mixed * phi * lag + held * (2 - 2 * cos - phi * sin)
        slope = free * phi**2 * (3 * sin + phi * cos) + mixed * (lag + phi**2 * sin) + held * lag
        phi = phi - value / slope
    return phi**2
