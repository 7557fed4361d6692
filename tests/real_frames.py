"""Seeded frames with every kind of member and load, and changes that must not change the answer."""

import copy

import numpy as np

from tests.finite_elements import spring
from tests.ritz import between_sections, length_of, properties, segments_of

STEEL = {"E": 2e8, "G": 8e7, "alpha": 1.2e-5}


def mixed(seed):
    """A gable on a fixed column, with a leaning bay that may be cross-braced."""
    rng = np.random.default_rng(seed)
    points = {"a": (0, 0), "b": (0, 5), "c": (5, 6), "d": (10, 5), "e": (10, 0), "f": (14, 4)}
    nodes = {name: (point + rng.uniform(-0.4, 0.4, 2)).tolist() for name, point in points.items()}
    model = {"nodes": nodes | {"g": [14, 0]}, "sections": {}, "members": {}, "loads": []}
    for name in ("ab", "bc", "cd", "ed", "gf"):
        model["members"][name] = {"from": name[0], "to": name[1]}
        _shape(model, name, rng)
        _load(model, name, rng)
    bar = {"E": 2e8, "A": 1e-3, "alpha": 1.2e-5}
    model["members"]["df"] = {"from": "d", "to": "f", "bar": True, **bar}
    _load(model, "df", rng)
    if rng.random() < 0.5:
        for name in ("ef", "gd"):
            rod = {"from": name[0], "to": name[1], "tension_only": True, **bar, "A": 2e-4}
            model["members"][name] = rod
    skew = {"x": 10 ** rng.uniform(3, 5), "y": "fixed", "angle": f"{rng.uniform(-40, 40)} deg"}
    model["supports"] = {"a": "fixed", "e": [skew, "pinned"][rng.integers(2)], "g": "fixed"}
    model["loads"] += [
        {"node": node, "fx": rng.normal(0, 20), "fy": rng.uniform(-400, -100)} for node in "bdf"
    ]
    extras = [
        {"self_weight": 78.5},
        {"node": "a", "dx": rng.normal(0, 3e-3), "drz": rng.normal(0, 1e-3)},
        {"node": "e", "dy": rng.normal(0, 5e-3)},
    ]
    model["loads"] += [load for load in extras if rng.random() < 0.5]
    for load in model["loads"]:
        load["constant"] = bool("fy" not in load and rng.random() < 0.3)
    return model


def _shape(model, name, rng):
    member, L = model["members"][name], length_of(model, name)

    def section(kind, shears):
        size = rng.uniform(0.7, 1.4)
        keys = [
            {"I": 1e-4 * size**3, "A": 6e-3 * size},
            {"d": 0.3 * size, "bf": rng.uniform(0.15, 0.2), "tf": 0.012 * size, "tw": 0.007},
            {"b": rng.uniform(0.08, 0.12), "h": 0.22 * size},
        ][kind]
        if shears:
            keys["As"] = "web" if kind == 1 else rng.uniform(3e-4, 2e-3)
        model["sections"][key := f"s{len(model['sections'])}"] = STEEL | keys
        return key

    def part():
        kind, shears = rng.integers(3), rng.random() < 0.5
        if rng.random() < 0.5:
            return {"section": section(kind, shears)}
        ends = {"section": [section(kind, shears), section(kind, shears)]}
        return ends | ({"taper": rng.uniform(1, 4)} if kind == 0 else {})

    if rng.random() < 0.5:
        member["segments"] = [part() | {"length": L * rng.uniform(0.15, 0.4)}, part()]
        member["segments"] += [part() | {"length": 0.2 * L}] * (rng.random() < 0.3)
    else:
        member |= part()
    if rng.random() < 0.4:
        member["rigid_ends"] = (rng.uniform(0.1, 0.5, 2) * (rng.random(2) < 0.8)).tolist()
    kinds = ["rigid", {"r": rng.uniform(0.2, 0.9)}, {"R": 10 ** rng.uniform(3.7, 5)}, "pinned"]
    member["start"] = kinds[rng.integers(3)]
    member["end"] = kinds[rng.integers(4 if name in ("bc", "gf") else 3)]


def _load(model, name, rng):
    L = length_of(model, name)
    axes = ["global", "local", "projected"]
    kinds = [
        {"wx": rng.normal(0, 3), "wy": rng.normal(-5, 5), "axes": axes[rng.integers(3)]},
        {
            "wx": rng.normal(0, 4, 2).tolist(),
            "wy": rng.normal(-5, 5),
            "axes": axes[rng.integers(3)],
        },
        {"wy": rng.normal(-8, 8, 2).tolist(), "between": np.sort(rng.uniform(0, L, 2)).tolist()},
        {
            "at": rng.uniform(0, L),
            "fx": rng.normal(0, 15),
            "mz": rng.normal(0, 10),
            "axes": "local",
        },
        {"at": rng.uniform(0, L), "fy": rng.uniform(-100, 0)},
        {"temperature": rng.normal(0, 20)},
        {"elongation": rng.normal(0, 1e-3)},
    ]
    model["loads"] += [{"member": name, **load} for load in kinds if rng.random() < 0.25]


def reversed_members(model):
    """With every member drawn the other way."""
    model = copy.deepcopy(model)
    for member in model["members"].values():
        member["from"], member["to"] = member["to"], member["from"]
        if "start" in member:
            member["start"], member["end"] = member["end"], member["start"]
        for entry in [member, *member.get("segments", [])]:
            for key in ("section", "segments", "rigid_ends"):
                if isinstance(entry.get(key), list):
                    entry[key] = entry[key][::-1]
    for load in (load for load in model["loads"] if "member" in load):
        L, sign = length_of(model, load["member"]), -1 if load.get("axes") == "local" else 1
        for key in load.keys() & {"wx", "wy", "fx", "fy"}:
            load[key] = (sign * np.flip(load[key])).tolist()
        for key in load.keys() & {"at", "between"}:
            load[key] = (L - np.flip(load[key])).tolist()
    return model


def places_to_cut(model):
    """The steps and point loads in the flexible parts of the members that bend."""
    for name, member in model["members"].items():
        zones, L = member.get("rigid_ends", (0, 0)), length_of(model, name)
        marks = [segment[0] for segment in segments_of(model, name)]
        marks += [x["at"] for x in model["loads"] if x.get("member") == name and "at" in x]
        if "start" in member:
            yield from ((name, x) for x in marks if zones[0] + 0.2 < x < L - zones[1] - 0.2)


def cut_at(model, name, x):
    """With a node in one member. A point load there goes to the member before it."""
    whole, L = model, length_of(model, name)
    model, segments = copy.deepcopy(model), list(segments_of(whole, name))
    entry = model["members"].pop(name)
    a, b = (np.array(model["nodes"][entry[key]]) for key in ("from", "to"))
    model["nodes"]["cut"] = (a + x / L * (b - a)).tolist()
    model["loads"] = [load for load in model["loads"] if load.get("member") != name]
    for end, (low, high) in enumerate([(0, x), (x, L)]):
        key, node = [("start", "from"), ("end", "to")][end]
        section = properties(segments[-end][2 + end])
        R = spring(entry[key], section["E"] * section["I"], L)
        zones = [0, 0]
        zones[end] = entry.get("rigid_ends", zones)[end]
        model["members"][f"{name}{end}"] = {
            "from": "cut",
            "to": "cut",
            node: entry[node],
            key: "rigid" if np.isinf(R) else {"R": R},
            "rigid_ends": zones,
            "segments": list(_segments_within(model, segments, low, high)),
        }
        for load in (load for load in whole["loads"] if load.get("member") == name):
            if part := _load_within(load, low, high, L):
                model["loads"].append(part | {"member": f"{name}{end}"})
    return model


def _segments_within(model, segments, low, high):
    for start, end, first, last, taper in segments:
        if (bounds := np.clip([start, end], low, high)).std() > 1e-9:
            names = [f"s{len(model['sections']) + i}" for i in range(2)]
            for name, t in zip(names, (bounds - start) / (end - start), strict=True):
                model["sections"][name] = between_sections(first, last, t, taper)
            power = {"taper": taper} if "I" in first else {}
            yield {"length": bounds[1] - bounds[0], "section": names, **power}


def _load_within(load, low, high, L):
    if "at" in load:
        return load | {"at": load["at"] - low} if low < load["at"] <= high else None
    if "elongation" in load:
        return load | {"elongation": load["elongation"] * (high - low) / L}
    if "temperature" in load:
        return load
    covered = load.get("between", [0, L])
    bounds = np.clip(covered, low, high)
    sizes = {
        key: np.interp(bounds, covered, np.broadcast_to(load[key], 2))
        for key in load.keys() & {"wx", "wy"}
    }
    return load | sizes | {"between": bounds - low} if bounds[1] > bounds[0] else None
