"""An independent second-order model with nonlinear connections, on the subdivided members of
`finite_elements`.

It shares no code with framestab. The load rises in plain steps with Newton's method on dense
matrices, and a step that fails, or changes the sign of the determinant, is halved.
"""

import copy

import numpy as np
from numpy.polynomial import Polynomial
from scipy.linalg import null_space, orth
from scipy.optimize import brentq

from tests.finite_elements import SHAPES, Elements

ENDS = ("start", "end", "rz")


def law(entry, rotation):
    """The moment and the tangent stiffness."""
    size = abs(rotation)
    if entry["model"] == "power":
        R, n = entry["R"], entry["n"]
        softening = 1 + (size * R / entry["Mu"]) ** n
        return R * rotation / softening ** (1 / n), R / softening ** (1 + 1 / n)
    if entry["model"] == "richard":
        power = {
            "model": "power",
            "R": entry["R"] - entry["Rp"],
            "Mu": entry["M0"],
            "n": entry["n"],
        }
        moment, tangent = law(power, rotation)
        return moment + entry["Rp"] * rotation, tangent + entry["Rp"]
    if entry["model"] == "en1993":
        R, Mu, psi = entry["R"], entry["Mu"], entry.get("psi", 2.7)
        if R * size <= Mu / 1.5:
            return R * rotation, R
        if R * size >= Mu * 1.5**psi:
            return np.sign(rotation) * Mu, 0.0
        moment = brentq(lambda M: M * (1.5 * M / Mu) ** psi - R * size, 0, Mu, xtol=1e-300)
        return np.sign(rotation) * moment, R / ((1 + psi) * (1.5 * moment / Mu) ** psi)
    if entry["model"] == "bilinear":
        if (past := size - entry["Mt"] / entry["R"]) <= 0:
            return entry["R"] * rotation, entry["R"]
        return np.sign(rotation) * (entry["Mt"] + entry["R2"] * past), entry["R2"]
    (C1, C2, C3), K = entry["C"], entry["K"]  # none of them negative
    turn = Polynomial([0, C1 * K, 0, C2 * K**3, 0, C3 * K**5])
    moment = brentq(turn - size, 0, 1 + size / (C1 * K), xtol=1e-300)
    return np.sign(rotation) * moment, 1 / turn.deriv()(moment)


def unloading_law(entry, rotation, past):
    """The moment, the tangent and the new past: where the curve starts, and how far it was taken.

    Between that point and zero moment lies a line with the initial stiffness.
    """
    if entry.get("unloading") != "elastic":
        return *law(entry, rotation), past
    start, furthest = past
    R, top = law(entry, 0.0)[1], law(entry, furthest - start)[0]
    unloaded = furthest - top / R
    if min(unloaded, furthest) < rotation < max(unloaded, furthest):
        return R * (rotation - unloaded), R, past
    if (rotation - unloaded) * top <= 0:
        start = unloaded
    return *law(entry, rotation - start), (start, rotation)


class Subdivided:
    """The unknowns are the free displacements, then the forces of members that do not stretch."""

    def __init__(self, model, elements=2, sway=0.0):
        linear, places = copy.deepcopy(model), []
        for name, member in linear["members"].items():
            for end, key in enumerate(ENDS[:2]):
                if isinstance(entry := member.get(key), dict) and "model" in entry:
                    member[key] = {"R": law(entry, 0.0)[1]}
                    places.append((name, end, entry))
        for name, support in linear["supports"].items():
            if isinstance(support, dict) and isinstance(entry := support.get("rz"), dict):
                support["rz"] = law(entry, 0.0)[1]
                places.append((name, 2, entry))
        self.model, self.frame = model, (frame := Elements(linear, elements))
        bars, unit = frame.bars, np.eye(frame.size)
        free = null_space(np.array(frame.ties), rcond=1e-11)
        links = np.array([bar.elongation(frame.size) for bar in bars.values()]) @ free
        axial = np.array([b.entry["E"] * b.entry.get("A", 0) / b.L for b in bars.values()])
        # Of all forces in equilibrium, those of one common area lie in this space.
        weights = np.array([b.entry["E"] / b.L * ("A" not in b.entry) for b in bars.values()])
        shared = orth(weights[:, None] * links * (abs(links) > 1e-12), rcond=1e-11) * 1e4
        self.u = np.hstack([free, np.zeros((frame.size, shared.shape[1]))])
        self.tension = np.hstack([axial[:, None] * links, shared])
        ties = shared.T @ links
        self.K = np.block([[free.T @ frame.K @ free, ties.T], [ties, 0 * shared.T @ shared]])

        self.springs = {}
        for name, end, entry in places:
            if end == 2:
                turn = unit[3 * list(model["nodes"]).index(name) + 2]
            else:
                bar = bars[name]
                turn = unit[bar.nodes[end] + 2] - unit[bar.first + 2 * elements * end + 1]
            self.springs[name, ENDS[end]] = entry, turn @ self.u
            self.K -= law(entry, 0.0)[1] * np.outer(turn @ self.u, turn @ self.u)

        self.past = dict.fromkeys(self.springs, (0.0, 0.0))
        self.geometric = []
        for bar in bars.values():
            own, lean = slice(bar.first, bar.first + bar.count), np.zeros(bar.count)
            slope = sway * bar.along[1] * bar.across[0]
            lean[0 : 2 * elements + 2 : 2] = slope * np.linspace(0, bar.L, elements + 1)
            lean[1 : 2 * elements + 2 : 2] = slope
            even, uneven = (bar.geometric(frame.size, P)[own, own] for P in ([1, 1], [-1, 1]))
            self.geometric.append((self.u[own], lean, even, uneven))
        self.constant, self.scaled = (
            frame.forces([x for x in model["loads"] if x.get("constant", False) == stays])
            for stays in (True, False)
        )

    def equations(self, x, constant, factor):
        residual = self.K @ x - self.u.T @ (constant * self.constant[0] + factor * self.scaled[0])
        jacobian = self.K.copy()
        members = zip(self.frame.bars.items(), self.tension, self.geometric, strict=True)
        for (name, bar), tension, (u, lean, even, uneven) in members:
            half = constant * self.constant[1][name] + factor * self.scaled[1][name]
            G = (factor * bar.entry.get("P", 0) - tension @ x) * even + half * uneven
            residual -= u.T @ G @ (u @ x + lean)
            jacobian += u.T @ (np.outer(even @ (u @ x + lean), tension) - G @ u)
        for place, (entry, turn) in self.springs.items():
            moment, tangent, _ = unloading_law(entry, turn @ x, self.past[place])
            residual += moment * turn
            jacobian += tangent * np.outer(turn, turn)
        return residual, jacobian

    def _step(self, x, loads):
        """The next equilibrium, if Newton's method closes in on it and it is stable."""
        before = np.inf
        for iteration in range(20):
            residual, jacobian = self.equations(x, *loads)
            change = np.linalg.solve(jacobian, residual)
            x, size = x - change, np.linalg.norm(change)
            if size <= 1e-9 * np.linalg.norm(x) or size < 1e-14:
                return x if np.linalg.slogdet(jacobian)[0] == self.stable else None
            if size > before and iteration > 3:
                return None
            before = size
        return None

    def _raise(self, x, loads, target, steps, precision):
        reached, step = 0.0, target / steps
        while reached < target and step > precision * reached:
            trial = min(reached + step, target)
            if (found := self._step(x, loads(trial))) is None:
                step /= 2
            else:
                x, reached = found, trial
                for place, (entry, turn) in self.springs.items():
                    self.past[place] = unloading_law(entry, turn @ x, self.past[place])[2]
        return x, reached

    def load(self, target, steps=4, precision=1e-7):
        """Goes to that factor, or to the frame's limit, and returns the factor reached."""
        self.x, self.past = np.zeros(len(self.K)), dict.fromkeys(self.springs, (0.0, 0.0))
        self.stable = np.linalg.slogdet(self.equations(self.x, 0, 0)[1])[0]
        if self.constant[0].any():
            self.x, share = self._raise(self.x, lambda s: (s, 0), 1, steps, precision)
            assert share == 1
        self.x, reached = self._raise(self.x, lambda s: (1, s), target, steps, precision)
        return reached

    def displacements(self):
        nodes = self.model["nodes"]
        return dict(zip(nodes, (self.u @ self.x)[: 3 * len(nodes)].reshape(-1, 3), strict=True))

    def rotations(self):
        return {place: turn @ self.x for place, (_, turn) in self.springs.items()}

    def moments(self, name, points):
        """At even steps along a member. There must be a whole number of them in each element."""
        bar, u = self.frame.bars[name], self.u @ self.x
        h, at = bar.L / bar.elements, np.linspace(0, 1, (points - 1) // bar.elements + 1)
        shapes = np.array([shape.deriv(2)(at) for shape in SHAPES]) / h**2
        shapes[[1, 3]] *= h
        parts = [bar.EI * u[own] @ shapes for own, *_ in bar.pieces()]
        return np.concatenate([parts[0][:1], *(part[1:] for part in parts)])
