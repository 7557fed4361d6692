"""Seeded irregular frames as plain data, and changes to them that must not change the answer."""

import copy
from itertools import pairwise

import numpy as np

from tests.finite_elements import spring


def irregular(seed):
    """A skewed grid with a mix of everything that a model can hold. It is never a mechanism."""
    rng = np.random.default_rng(seed)
    stories, bays = rng.integers(1, 3, size=2)
    skew, stretching = rng.choice([0.0, 0.7]), rng.choice([0.0, 0.5, 1.0])
    nodes = {
        f"n{i}{j}": (np.array([5.0 * j, 3.5 * i]) + skew * rng.uniform(-1, 1, 2)).tolist()
        for i in range(stories + 1)
        for j in range(bays + 1)
    }

    def connection():
        kinds = ["rigid", "pinned", {"r": rng.uniform(0.05, 0.95)}, {"R": 10 ** rng.uniform(3, 5)}]
        return kinds[rng.integers(4)]

    def member(a, b, I, **ends):
        entry = {"from": a, "to": b, "E": rng.uniform(1e8, 2e8), "I": I * rng.uniform(0.3, 3)}
        return entry | ends | ({"A": rng.uniform(2e-3, 2e-2)} if rng.random() < stretching else {})

    members, loads = {}, []
    for i in range(1, stories + 1):
        for j in range(bays + 1):
            # The first column line is a cantilever, which is enough to hold up the rest.
            ends = {"start": connection(), "end": connection()} if j else {}
            members[f"c{i}{j}"] = member(f"n{i - 1}{j}", f"n{i}{j}", 1e-4, **ends)
            loads.append({"node": f"n{i}{j}", "fx": rng.normal(0, 20), "fy": rng.uniform(-300, 60)})
        for j in range(bays):
            ends = {"start": connection(), "end": connection()}
            members[f"b{i}{j}"] = member(f"n{i}{j}", f"n{i}{j + 1}", 2e-4, **ends)
            for a, b in [(j, j + 1), (j + 1, j)]:
                if rng.random() < 0.2:
                    ends = {"start": connection(), "end": connection()}
                    members[f"d{i}{a}{b}"] = member(f"n{i - 1}{a}", f"n{i}{b}", 2e-5, **ends)
    loads.append({"node": "n10", "fy": -200.0, "mz": rng.normal(0, 20)})
    for name in members:
        if rng.random() < 0.2:
            loads.append({"member": name, "wx": rng.normal(0, 3), "wy": rng.uniform(-30, 0)})
        if rng.random() < 0.1:
            members[name]["P"] = rng.normal(0, 50)
    loads += [
        {key: 0.1 * v if isinstance(v, float) else v for key, v in load.items()}
        | {"constant": True}
        for load in loads
        if rng.random() < 0.15
    ]

    supports = {"n00": "fixed"}
    for j in range(1, bays + 1):
        sprung = {"x": "fixed", "y": "fixed", "rz": 10 ** rng.uniform(3, 5)}
        supports[f"n0{j}"] = ["fixed", "pinned", sprung][rng.integers(3)]
    if rng.random() < 0.3:
        stiffness = 10 ** rng.uniform(2, 4)
        supports[f"n{stories}{bays}"] = {"x": stiffness, "y": stiffness}
    return {"nodes": nodes, "members": members, "supports": supports, "loads": loads}


def _each(model):
    """A copy, and its tables of numbers."""
    model = copy.deepcopy(model)
    members = list(model["members"].values())
    connections = [m[key] for m in members for key in ("start", "end") if key in m]
    tables = members + connections + list(model["supports"].values()) + model["loads"]
    return model, [table for table in tables if isinstance(table, dict)]


def _scaled(model, scales):
    model, tables = _each(model)
    for table in tables:
        for key, value in table.items():
            if key in scales and not isinstance(value, str):
                table[key] = value * scales[key]
    return model


def in_other_units(model, force, length):
    scales = {"E": force / length**2, "I": length**4, "A": length**2}
    scales |= dict.fromkeys(("fx", "fy", "P"), force)
    scales |= dict.fromkeys(("R", "rz", "mz"), force * length)
    scales |= dict.fromkeys(("x", "y", "wx", "wy"), force / length)
    model = _scaled(model, scales)
    model["nodes"] = {name: [length * v for v in point] for name, point in model["nodes"].items()}
    return model


def with_loads_times(model, factor):
    scaled = _scaled(model, dict.fromkeys(("fx", "fy", "mz", "wx", "wy", "P"), factor))
    pairs = zip(model["loads"], scaled["loads"], strict=True)
    return scaled | {"loads": [old if old.get("constant") else new for old, new in pairs]}


def moved(model, angle, shift=(0.0, 0.0)):
    """Turned and shifted as a whole. Its supports must be alike in x and y."""
    model, _ = _each(model)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    model["nodes"] = {
        name: (turn @ point + shift).tolist() for name, point in model["nodes"].items()
    }
    for load in model["loads"]:
        x, y = ("fx", "fy") if "node" in load else ("wx", "wy")
        load[x], load[y] = (turn @ [load.get(x, 0), load.get(y, 0)]).tolist()
    return model


def reordered(model, seed):
    """With nodes and members in another order, and half the members drawn the other way."""
    model, _ = _each(model)
    rng = np.random.default_rng(seed)
    for key in ("nodes", "members"):
        model[key] = {str(name): model[key][name] for name in rng.permutation(list(model[key]))}
    for m in model["members"].values():
        if rng.random() < 0.5:
            m["from"], m["to"] = m["to"], m["from"]
            m["start"], m["end"] = m.get("end", "rigid"), m.get("start", "rigid")
    return model


def cut(model, name, fractions):
    """With one member cut at the given fractions of its length, its springs kept at the same R."""
    model, _ = _each(model)
    entry = model["members"].pop(name)
    a, b = (np.array(model["nodes"][entry[key]], float) for key in ("from", "to"))
    inner = {f"{name}@{i}": (a + t * (b - a)).tolist() for i, t in enumerate(fractions)}
    model["nodes"] |= inner
    plain = {key: value for key, value in entry.items() if key not in ("start", "end")}
    chain = pairwise([entry["from"], *inner, entry["to"]])
    pieces = {f"{name}#{i}": plain | {"from": p, "to": q} for i, (p, q) in enumerate(chain)}
    for key, piece in [("start", f"{name}#0"), ("end", f"{name}#{len(inner)}")]:
        R = spring(entry.get(key, "rigid"), entry["E"] * entry["I"], np.hypot(*(b - a)))
        pieces[piece][key] = "rigid" if np.isinf(R) else {"R": R}
    model["members"] |= pieces
    along = [load for load in model["loads"] if load.get("member") == name]
    model["loads"] = [load for load in model["loads"] if load not in along]
    model["loads"] += [load | {"member": piece} for load in along for piece in pieces]
    return model
