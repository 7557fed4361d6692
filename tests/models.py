"""Small models that several tests start from."""

from pathlib import Path

import numpy as np

SAMPLES = Path(__file__).parent / "samples"

E, I, L = 2e8, 1e-4, 4.0
EULER = np.pi**2 * E * I / L**2


def column(foot="fixed", head=None, load=-1.0, **member):
    return {
        "nodes": {"foot": [0, 0], "head": [0, L]},
        "members": {"column": {"from": "foot", "to": "head", "E": E, "I": I, **member}},
        "supports": {"foot": foot} | ({"head": head} if head else {}),
        "loads": [{"node": "head", "fy": load}],
    }


def portal(base="pinned", **beam):
    return {
        "nodes": {"a": [0, 0], "b": [0, L], "c": [6, L], "d": [6, 0]},
        "members": {
            "left": {"from": "a", "to": "b", "E": E, "I": I},
            "right": {"from": "d", "to": "c", "E": E, "I": I},
            "beam": {"from": "b", "to": "c", "E": E, "I": 2 * I, **beam},
        },
        "supports": {"a": base, "d": base},
        "loads": [{"node": "b", "fy": -100.0}, {"node": "c", "fy": -100.0}],
    }
