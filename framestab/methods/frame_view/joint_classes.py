"""The class of each beam's connection by its stiffness, under EN 1993-1-8 and AISC 360."""

from typing import NamedTuple

import numpy as np

from framestab.methods.frame_view.columns import Columns
from framestab.model.arrays import ENDS, spring_stiffness


class JointClass(NamedTuple):
    stiffness_ratio: float  # R L / EI, with the length of the whole beam
    en_1993: str
    aisc: str


def classify_joint(stiffness_ratio: float, braced: bool) -> JointClass:
    """The classes of EN 1993-1-8, 5.2.2.5 and of the Commentary on AISC 360, B3.4."""
    ratio = stiffness_ratio * (1 - 1e-12), stiffness_ratio * (1 + 1e-12)  # a limit is inclusive

    def among(low: float, high: float, *names: str) -> str:
        return names[0] if ratio[0] <= low else names[2] if ratio[1] >= high else names[1]

    return JointClass(
        stiffness_ratio,
        among(0.5, 8 if braced else 25, "pinned", "semi-rigid", "rigid"),
        among(2, 20, "simple", "partially restrained", "fully restrained"),
    )


def joint_classes(columns: Columns) -> dict[str, JointClass]:
    """For a single frame: both ends of each beam, and any spring on a beam or a rafter."""
    arrays, layout = columns._arrays, columns._layout
    beams, fixity = layout.beams, arrays.fixity[..., 0]
    ratios = spring_stiffness(fixity, 1.0, arrays.L[:, 0]) * beams.spans(arrays)[:, 0]
    chosen = (fixity > 0) & (fixity < 1) & (arrays.cos[:, 0] != 0)
    chosen[:, beams.members] |= ~np.where(beams.flipped, beams.inner[::-1], beams.inner)
    swaying = set(layout.story[~layout.braced].tolist())
    classes = {}
    for member, end in np.argwhere(chosen.T):
        braced = not layout.no_columns and layout.floor[arrays.ends[end, member]] not in swaying
        name = f"{arrays.member_names[member]}.{ENDS[end]}"
        classes[name] = classify_joint(float(ratios[end, member]), braced)
    return classes
