"""An independent finite element model of every kind of member and load.

It reads a model of plain numbers, and shares no code with framestab. A member is cut at each step
and load. Its unknowns are the Legendre terms of each piece's curvature and shear strain, and the
turns of its two springs; rotations and deflections follow by integration. The matrices are dense.
"""

from itertools import pairwise, product

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import eigh, null_space

from tests.finite_elements import SUPPORTS, spring

TERMS = 12
POINTS, WEIGHTS = legendre.leggauss(TERMS + 8)
# The terms, and their first and second integrals over a unit length: at the points and at the end.
SERIES = [legendre.legint(np.eye(TERMS), n, lbnd=-1, scl=0.5) for n in range(3)]
INSIDE = [legendre.legval(POINTS, series).T for series in SERIES]
AT_END = [legendre.legval(1.0, series) for series in SERIES]
POINTS, WEIGHTS = (POINTS + 1) / 2, WEIGHTS / 2


def between_sections(first, last, t, taper=2):
    """The section at the fraction t of a taper."""
    mixed = {
        key: value if isinstance(value, str) else value + t * (last[key] - value)
        for key, value in first.items()
    }
    if "I" in first:
        mixed["I"] = ((1 - t) * first["I"] ** (1 / taper) + t * last["I"] ** (1 / taper)) ** taper
    return mixed


def properties(section):
    section = dict(section)
    if "d" in section:
        d, bf, tf, tw = (section[key] for key in ("d", "bf", "tf", "tw"))
        flange = bf * tf**3 / 12 + bf * tf * (d - tf) ** 2 / 4
        section["I"] = 2 * flange + tw * (d - 2 * tf) ** 3 / 12
        section["A"] = 2 * bf * tf + tw * (d - 2 * tf)
        if isinstance(section.get("As"), str):
            section["As"] = d * tw
    if "h" in section:
        section["I"], section["A"] = (
            section["b"] * section["h"] ** 3 / 12,
            section["b"] * section["h"],
        )
    return section


def length_of(model, name):
    entry = model["members"][name]
    return float(np.hypot(*np.subtract(model["nodes"][entry["to"]], model["nodes"][entry["from"]])))


def segments_of(model, name):
    """Each one's start, end, two sections and taper."""
    entry, L, x = model["members"][name], length_of(model, name), 0.0
    own = {key: entry[key] for key in ("E", "I", "A", "alpha") if key in entry}
    segments = entry.get("segments", [entry])
    rest = L - sum(segment.get("length", 0) for segment in segments)
    for segment in segments:
        names = np.atleast_1d(segment.get("section", []))
        ends = [model["sections"][n] | own for n in names] or [own]
        yield x, (x := x + segment.get("length", rest)), ends[0], ends[-1], segment.get("taper", 2)


class Member:
    def __init__(self, model, name, first):
        self.entry = entry = model["members"][name]
        self.L = L = length_of(model, name)
        self.nodes = [3 * list(model["nodes"]).index(entry[key]) for key in ("from", "to")]
        self.along = np.subtract(model["nodes"][entry["to"]], model["nodes"][entry["from"]]) / L
        self.across = np.array([-self.along[1], self.along[0]])
        self.segments = list(segments_of(model, name))
        self.loads = [
            x for x in model["loads"] if "node" not in x and x.get("member", name) == name
        ]
        self.bar = entry.get("bar") or entry.get("tension_only")
        zones = entry.get("rigid_ends", (0, 0))
        self.faces = zones[0], L - zones[1]
        marks = [0, L, *self.faces, *(segment[0] for segment in self.segments)]
        marks += [x for load in self.loads for x in [load.get("at", 0), *load.get("between", [])]]
        marks += list(np.linspace(0, L, 4))  # for the waves of the higher modes
        self.marks = np.unique(np.round(marks, 12))
        self.x = np.concatenate([a + (b - a) * POINTS for a, b in pairwise(self.marks)])
        self.weights = np.outer(np.diff(self.marks), WEIGHTS).ravel()
        self.first = first
        self._integrate()

    def section(self, key, x):
        found = np.full(len(x), np.nan)
        for start, end, first, last, taper in self.segments:
            here = (x >= start - 1e-12) & (x <= end + 1e-12)
            t = (x[here] - start) / (end - start)
            found[here] = properties(between_sections(first, last, t, taper)).get(key, np.nan)
        return found

    def _integrate(self):
        """Rows over the member's unknowns: x, y and rz at each end, two turns, then the strains."""
        count = 8 + 2 * TERMS * len(self.marks)
        unit, used, K = np.eye(count), list(range(6)), np.zeros((count, count))
        w, psi = self.across @ unit[:2], unit[2].copy()
        ends = np.array([0, self.L])
        EI = self.section("E", ends) * self.section("I", ends)
        deflections, slopes, self.at_marks = [], [], [(w, psi)]

        def connect(end):
            given = self.entry.get(("start", "end")[end], "rigid")
            R = 0 if self.bar else spring(given, EI[end], self.L)
            self.holds.append(R > 0 or self.entry.get("rigid_ends", (0, 0))[end] > 0)
            if np.isinf(R):
                return 0
            K[6 + end, 6 + end] = R
            used.append(6 + end)
            return unit[6 + end]

        self.holds = []
        for piece, (a, b) in enumerate(pairwise(self.marks)):
            h, x = b - a, a + (b - a) * POINTS
            psi = psi + connect(0) if abs(a - self.faces[0]) < 1e-9 else psi
            strains = np.zeros((2, TERMS, count))
            E, I, G, As = (self.section(key, x) for key in ("E", "I", "G", "As"))
            flexible = self.faces[0] < x[0] < self.faces[1] and not self.bar
            for kind, stiffness in enumerate([E * I, G * As] if flexible else []):
                if not np.isnan(stiffness[0]):
                    own = 8 + TERMS * (2 * piece + kind) + np.arange(TERMS)
                    strains[kind] = unit[own] / np.sqrt(h * stiffness.mean())
                    values = INSIDE[0] @ strains[kind]
                    K += values.T * (stiffness * h * WEIGHTS) @ values
                    used += list(own)
            kappa, gamma = strains
            slopes.append(psi + h * INSIDE[1] @ kappa + INSIDE[0] @ gamma)
            bent = h * h * INSIDE[2] @ kappa + h * INSIDE[1] @ gamma
            deflections.append(w + np.outer(x - a, psi) + bent)
            w = w + h * psi + h * h * AT_END[2] @ kappa + h * AT_END[1] @ gamma
            psi = psi + h * AT_END[1] @ kappa
            self.at_marks.append((w, psi))
            psi = psi + connect(1) if abs(b - self.faces[1]) < 1e-9 else psi
        self.used, self.K = used, K[np.ix_(used, used)]
        self.w, self.slope = np.vstack(deflections)[:, used], np.vstack(slopes)[:, used]
        self.closure = np.array([w - self.across @ unit[3:5], psi - unit[5]])[:, used]
        self.start = (self.along @ unit[:2])[used]
        self.elongation = (self.along @ unit[3:5])[used] - self.start
        outer = np.add.outer(self.nodes, range(3)).ravel()
        self.places = np.append(outer, self.first + np.arange(len(used) - 6))
        self.flexibility = 1 / (self.section("E", self.x) * self.section("A", self.x))
        self.stretches = not np.isnan(self.flexibility[0])

    def _local(self, load, x, y):
        if load.get("axes") == "local":
            return x, y
        if load.get("axes") == "projected":
            x, y = x * abs(self.along[1]), y * abs(self.along[0])
        return (x * d[0] + y * d[1] for d in (self.along, self.across))

    def _line_load(self, load, x):
        bounds = load.get("between", [0, self.L])
        wx, wy = (
            np.interp(x, bounds, np.broadcast_to(load.get(key, 0), 2), 0, 0) for key in ("wx", "wy")
        )
        if "self_weight" in load:
            wy = -load["self_weight"] * self.section("A", x)
        return self._local(load, wx, wy)

    def loading(self, share):
        """The load vector, the tension that loads beyond each point add, and the free growth."""
        f, tension, free = np.zeros(len(self.used)), np.zeros(len(self.x)), 0.0
        for load in self.loads:
            size = share(load)
            along, across = self._line_load(load, self.x)
            f += size * (self.weights * across @ self.w + self.weights @ along * self.start)
            totals = (self.weights * along).reshape(-1, len(POINTS)).sum(axis=1)
            beyond = np.repeat(totals.sum() - totals.cumsum(), len(POINTS))
            reach = np.repeat(self.marks[1:], len(POINTS)) - self.x
            rest, _ = self._line_load(load, (self.x[:, None] + np.outer(reach, POINTS)).ravel())
            tension += size * (beyond + reach * (rest.reshape(len(reach), -1) @ WEIGHTS))
            if "at" in load:
                along, across = self._local(load, load.get("fx", 0), load.get("fy", 0))
                w, psi = self.at_marks[abs(self.marks - load["at"]).argmin()]
                f += size * ((across * w + load.get("mz", 0) * psi)[self.used] + along * self.start)
                tension += size * along * (self.x < load["at"])
            if "temperature" in load:
                free += size * load["temperature"] * self.weights @ self.section("alpha", self.x)
            free += size * load.get("elongation", 0)
        return f, tension, free

    def geometric(self, tension):
        return self.slope.T * (tension * self.weights) @ self.slope


class Ritz:
    """Members that do not stretch must be statically determinate."""

    def __init__(self, model):
        self.model, self.members, size = model, {}, 3 * len(model["nodes"])
        for name in model["members"]:
            self.members[name] = member = Member(model, name, size)
            size += len(member.used) - 6
        self.size, self.springs = size, np.zeros((size, size))
        self.held, unit = {}, np.eye(size)
        for node, given in model["supports"].items():
            given = dict.fromkeys(SUPPORTS[given], "fixed") if isinstance(given, str) else given
            angle = np.radians(float(given.get("angle", "0 deg").split()[0]))
            x, y, rz = unit[self._at(node)]
            c, s = np.cos(angle), np.sin(angle)
            for key, row in zip(("x", "y", "rz"), (c * x + s * y, c * y - s * x, rz), strict=True):
                if given.get(key) == "fixed":
                    self.held[node, f"d{key}"] = row
                else:
                    self.springs += given.get(key, 0) * np.outer(row, row)
        members = self.members.values()
        turned = {node for m in members for node, h in zip(m.nodes, m.holds, strict=True) if h}
        loose = [
            unit[3 * i + 2]
            for i, node in enumerate(model["nodes"])
            if not (3 * i in turned or (node, "drz") in self.held or self.springs[3 * i + 2].any())
        ]
        self.rigid = [m for m in members if not m.stretches]
        rows = [self._spread(m, m.elongation) for m in self.rigid]
        rows += [self._spread(m, row) for m in members for row in m.closure]
        self.ties = np.array([*self.held.values(), *rows, *loose])

    def _at(self, node):
        return 3 * list(self.model["nodes"]).index(node) + np.arange(3)

    def _spread(self, member, row):
        return np.bincount(member.places, row, self.size)

    def _axial(self, member, slack):
        if not member.stretches or member in slack:
            return 0.0
        return 1 / (member.weights @ member.flexibility)

    def stiffness(self, slack, tensions=None, elastic=1):
        K = elastic * self.springs
        for m in self.members.values():
            own = elastic * (m.K + self._axial(m, slack) * np.outer(m.elongation, m.elongation))
            K[np.ix_(m.places, m.places)] += own + (m.geometric(tensions[m]) if tensions else 0)
        return K

    def solve(self, constant, scaled, slack, tensions=None):
        """The unknowns, each member's tension at its points, reactions and elastic elongations."""

        def share(load):
            return constant if load.get("constant") else scaled

        f, imposed = np.zeros(self.size), np.zeros(len(self.ties))
        for load in (load for load in self.model["loads"] if "node" in load):
            f[self._at(load["node"])] += [share(load) * load.get(k, 0) for k in ("fx", "fy", "mz")]
            for key in load.keys() & {"dx", "dy", "drz"}:
                imposed[list(self.held).index((load["node"], key))] += share(load) * load[key]
        before, free = {}, {}
        for m in self.members.values():
            own, before[m], free[m] = m.loading(share)
            if m.stretches:  # the force at the end, with both ends held
                mean = np.average(before[m], weights=m.weights * m.flexibility)
                end = -mean - self._axial(m, slack) * free[m]
                own, before[m] = own - end * m.elongation, before[m] + end
            else:
                imposed[len(self.held) + self.rigid.index(m)] = free[m]
            f += self._spread(m, own)
        K, ties = self.stiffness(slack, tensions), self.ties
        system = np.block([[K, ties.T], [ties, np.zeros((len(ties),) * 2)]])
        x, forces = np.split(np.linalg.solve(system, np.append(f, imposed)), [self.size])
        tied = dict(zip(self.rigid, forces[len(self.held) :], strict=False))
        grown = {m: m.elongation @ x[m.places] for m in before}
        found = {m: before[m] + tied.get(m, self._axial(m, slack) * grown[m]) for m in before}
        reactions = -forces[: len(self.held)] @ ties[: len(self.held)] - self.springs @ x
        return x, found, reactions, {m: grown[m] - free[m] for m in before}

    def _second_order(self, factor, slack):
        state = self.solve(1, factor, slack)
        for _ in range(200):
            last, state = state, self.solve(1, factor, slack, state[1])
            if abs(state[0] - last[0]).max() <= 1e-11 * abs(state[0]).max():
                return state
        raise AssertionError("the axial forces did not settle")

    def _settled(self, analysis):
        """Tries every set of slack members, for the one that agrees with its own elongations."""
        rods = [m for m in self.members.values() if m.entry.get("tension_only")]
        for flags in product([False, True], repeat=len(rods)):
            slack = [rod for rod, flag in zip(rods, flags, strict=True) if flag]
            state = analysis(slack)
            if all((state[3][rod] <= 0) == (rod in slack) for rod in rods):
                return slack, state
        raise AssertionError("no set of slack members stands")

    def load_factors(self, modes=3):
        slack, _ = self._settled(lambda slack: self.solve(1, 1, slack))
        fixed, growing = self.solve(1, 0, slack)[1], self.solve(0, 1, slack)[1]
        free = null_space(self.ties)
        K, G = self.stiffness(slack, fixed), -self.stiffness(slack, growing, elastic=0)
        return 1 / eigh(free.T @ G @ free, free.T @ K @ free, eigvals_only=True)[::-1][:modes]

    def second_order(self, factor):
        """Each node's displacements, and each support's reactions."""
        _, (x, _, reactions, _) = self._settled(lambda slack: self._second_order(factor, slack))
        return (
            {node: x[self._at(node)] for node in self.model["nodes"]},
            {node: reactions[self._at(node)] for node in self.model["supports"]},
        )
