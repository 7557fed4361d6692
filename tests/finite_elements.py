"""An independent model to check against: high-order finite elements and a dense eigensolver.

It reads a model of plain numbers and shares no code with framestab. Each member is a few elements
with polynomials of degree 11, every spring has a rotation of its own, and members that do not
stretch are constraints, removed by a singular value decomposition.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Legendre, Polynomial
from scipy.linalg import eigh, null_space

BUBBLES = 8
HERMITE = [[1, 0, -3, 2], [0, 1, -2, 1], [0, 0, 3, -2], [0, 0, -1, 1]]
SHAPES = [Polynomial(c) for c in HERMITE] + [
    Legendre.basis(n, [0, 1]).integ(2, lbnd=0) for n in range(2, 2 + BUBBLES)
]
POINTS, WEIGHTS = np.polynomial.legendre.leggauss(BUBBLES + 5)
POINTS, WEIGHTS = (POINTS + 1) / 2, WEIGHTS / 2
VALUE, SLOPE, CURVATURE = (np.array([s.deriv(n)(POINTS) for s in SHAPES]) for n in range(3))
SUPPORTS = {"fixed": ("x", "y", "rz"), "pinned": ("x", "y"), "roller": ("y",)}


@dataclass
class Solution:
    load_factors: np.ndarray
    compression: dict  # the largest in each member at the first factor
    share: dict
    offsets: dict  # the first mode's displacement across each member, where its elements meet


def spring(connection, EI, L):
    connection = {"rigid": {"r": 1}, "pinned": {"r": 0}}.get(str(connection), connection)
    if "R" in connection:
        return connection["R"]
    r = connection["r"]
    return np.inf if r == 1 else 3 * EI / L * r / (1 - r)


class Bar:
    """One member, with its own unknowns from `first` on."""

    def __init__(self, entry, model, first, elements):
        names = list(model["nodes"])
        self.entry, self.elements = entry, elements
        self.nodes = [3 * names.index(entry[key]) for key in ("from", "to")]
        span = np.subtract(model["nodes"][entry["to"]], model["nodes"][entry["from"]])
        self.L = np.hypot(*span)
        self.along = span / self.L
        self.across = np.array([-self.along[1], self.along[0]])
        self.EI = entry["E"] * entry["I"]
        self.first, self.count = first, 2 * (elements + 1) + BUBBLES * elements

    def row(self, size, direction, end):
        row = np.zeros(size)
        row[self.nodes[end] : self.nodes[end] + 2] = direction
        return row

    def elongation(self, size):
        return self.row(size, self.along, 1) - self.row(size, self.along, 0)

    def pieces(self):
        """Each element's unknowns, positions along the member, and shapes with derivatives."""
        h = self.L / self.elements
        scale = np.array([1, h, 1, h] + [1] * BUBBLES)[:, None]
        for e in range(self.elements):
            bubbles = 2 * (self.elements + 1) + BUBBLES * e + np.arange(BUBBLES)
            own = self.first + np.r_[2 * e + np.arange(4), bubbles]
            yield own, (e + POINTS) * h, VALUE * scale, SLOPE * scale / h, CURVATURE * scale / h**2

    def geometric(self, size, compression):
        G, weights = np.zeros((size, size)), WEIGHTS * self.L / self.elements
        for own, x, _, slope, _ in self.pieces():
            G[np.ix_(own, own)] += (
                slope * weights * np.interp(x, [0, self.L], compression)
            ) @ slope.T
        return G


class Elements:
    """The elastic stiffness, and the constraints of supports, joints and rigid members."""

    def __init__(self, model, elements=2):
        self.model, self.bars, size = model, {}, 3 * len(model["nodes"])
        for name, entry in model["members"].items():
            self.bars[name] = Bar(entry, model, size, elements)
            size += self.bars[name].count
        self.size, unit = size, np.eye(size)
        self.K, self.ties = np.zeros((size, size)), []
        for bar in self.bars.values():
            for own, _, _, _, curvature in bar.pieces():
                weights = WEIGHTS * bar.L / elements
                self.K[np.ix_(own, own)] += bar.EI * (curvature * weights) @ curvature.T
            for end, key in enumerate(("start", "end")):
                own = bar.first + 2 * elements * end
                self.ties.append(unit[own] - bar.row(size, bar.across, end))
                R = spring(bar.entry.get(key, "rigid"), bar.EI, bar.L)
                self.join(unit[own + 1] - unit[bar.nodes[end] + 2], R)
            if "A" in bar.entry:
                self.join(bar.elongation(size), bar.entry["E"] * bar.entry["A"] / bar.L)
        for node, support in model["supports"].items():
            held = (
                dict.fromkeys(SUPPORTS[support], "fixed") if isinstance(support, str) else support
            )
            for direction, value in held.items():
                row = unit[
                    3 * list(model["nodes"]).index(node) + SUPPORTS["fixed"].index(direction)
                ]
                self.join(row, {"fixed": np.inf, "free": 0}.get(value, value))
        unused = ~self.K.any(axis=0) & ~np.any(self.ties, axis=0)
        self.ties += list(unit[unused])
        self.rigid = {name: bar for name, bar in self.bars.items() if "A" not in bar.entry}
        self.links = [bar.elongation(size) for bar in self.rigid.values()]
        self.free = null_space(np.array(self.ties + self.links), rcond=1e-11)

    def join(self, row, stiffness):
        if np.isinf(stiffness):
            self.ties.append(row)
        else:
            self.K += stiffness * np.outer(row, row)

    def reduced(self, matrix):
        return self.free.T @ matrix @ self.free

    def forces(self, loads):
        """The load vector, and half the load along each member's axis."""
        f, half = np.zeros(self.size), dict.fromkeys(self.bars, 0.0)
        for load in loads:
            if "node" in load:
                at = 3 * list(self.model["nodes"]).index(load["node"])
                f[at : at + 3] += [load.get(key, 0) for key in ("fx", "fy", "mz")]
                continue
            bar, w = self.bars[load["member"]], np.array([load.get("wx", 0), load.get("wy", 0)])
            half[load["member"]] += w @ bar.along * bar.L / 2
            for end in (0, 1):
                f += w @ bar.along * bar.L / 2 * bar.row(self.size, bar.along, end)
            for own, _, value, _, _ in bar.pieces():
                f[own] += w @ bar.across * value @ WEIGHTS * bar.L / bar.elements
        return f, half

    def compressions(self, loads):
        """Each member's compression at its start and its end, by a first-order analysis."""
        f, half = self.forces(loads)
        u = self.free @ np.linalg.solve(self.reduced(self.K), self.free.T @ f)
        tension = {
            name: bar.entry["E"] * bar.entry.get("A", 0) / bar.L * bar.elongation(self.size) @ u
            for name, bar in self.bars.items()
        }
        if self.rigid:  # of all forces in equilibrium, those with the least sum of N^2 L / E
            weight = np.sqrt([bar.entry["E"] / bar.L for bar in self.rigid.values()])
            weight /= weight.max()
            movable = null_space(np.array(self.ties)).T
            inverse = np.linalg.pinv(movable @ np.array(self.links).T * weight, rcond=1e-10)
            tension |= zip(self.rigid, weight * (inverse @ movable @ (f - self.K @ u)), strict=True)
        return {name: -tension[name] + half[name] * np.array([-1, 1]) for name in self.bars}


def solve(model, modes=3, elements=2):
    frame = Elements(model, elements)
    size, bars = frame.size, frame.bars
    scaled, constant = (
        frame.compressions([x for x in model.get("loads", []) if x.get("constant", False) == stays])
        for stays in (False, True)
    )
    scaled = {name: scaled[name] + bar.entry.get("P", 0) for name, bar in bars.items()}
    G, G0 = (sum(bars[n].geometric(size, P[n]) for n in bars) for P in (scaled, constant))
    inverses, vectors = eigh(frame.reduced(G), frame.reduced(frame.K - G0))
    factors, x = 1 / inverses[::-1][:modes], frame.free @ vectors[:, -1]
    critical = {name: constant[name] + factors[0] * scaled[name] for name in bars}
    return Solution(
        factors,
        {name: P.max() for name, P in critical.items()},
        {
            n: x @ bar.geometric(size, critical[n]) @ x / (x @ frame.K @ x)
            for n, bar in bars.items()
        },
        {n: x[bar.first : bar.first + 2 * elements + 1 : 2] for n, bar in bars.items()},
    )
