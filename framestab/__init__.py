"""Exact elastic stability of plane frames with semi-rigid connections.

The public interface is the names in `__all__`, here and in the modules `connections`, `design`,
`methods` and `plots`. Each is imported on first use, so that the command starts without NumPy and a
solver run never loads the plotting libraries.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from framestab import connections as connections
    from framestab import design as design
    from framestab import methods as methods
    from framestab import plots as plots
    from framestab.analysis.buckle import buckle
    from framestab.analysis.buckling.result import Buckling, Segment
    from framestab.analysis.buckling.shapes import Mode
    from framestab.analysis.derivatives.result import Sensitivity
    from framestab.analysis.governing import Governing, governing
    from framestab.analysis.load_path.equilibrium import Joint
    from framestab.analysis.load_path.limit import PathLimit
    from framestab.analysis.response.envelope import Envelope
    from framestab.analysis.response.response import Response
    from framestab.analysis.response.result import SecondOrder
    from framestab.analysis.second_order import envelope, second_order
    from framestab.analysis.sensitivity import sensitivity
    from framestab.analysis.stiffness_matrix import StiffnessMatrix, stiffness_matrix
    from framestab.design.frame_check.check import check
    from framestab.design.frame_check.result import Check, MemberCheck
    from framestab.element.stability import stability_functions
    from framestab.errors import ModelError, ModelWarning, Problem
    from framestab.files.models import load, save
    from framestab.files.pynite import from_pynite
    from framestab.methods.registry import method
    from framestab.model.frame import Frame, member, regular
    from framestab.reports.page import report
    from framestab.study.comparison.compare import compare
    from framestab.study.comparison.result import Comparison
    from framestab.study.comparison.scores import MethodResult
    from framestab.study.searches.target import Target, target
    from framestab.study.searches.worst import Worst, worst
    from framestab.study.summary.summary import Summary, summary
    from framestab.study.survey.families import Family
    from framestab.study.survey.result import Survey
    from framestab.study.survey.survey import survey
    from framestab.study.sweeps.storage.export import sweep_to_file
    from framestab.study.sweeps.sweep import sweep
    from framestab.study.table_files import save_table

__version__ = "0.2.0"

_HOMES = {
    "analysis.buckle": ("buckle",),
    "analysis.buckling.result": ("Buckling", "Segment"),
    "analysis.buckling.shapes": ("Mode",),
    "analysis.derivatives.result": ("Sensitivity",),
    "analysis.governing": ("Governing", "governing"),
    "analysis.load_path.equilibrium": ("Joint",),
    "analysis.load_path.limit": ("PathLimit",),
    "analysis.response.envelope": ("Envelope",),
    "analysis.response.response": ("Response",),
    "analysis.response.result": ("SecondOrder",),
    "analysis.second_order": ("envelope", "second_order"),
    "analysis.sensitivity": ("sensitivity",),
    "analysis.stiffness_matrix": ("StiffnessMatrix", "stiffness_matrix"),
    "design.frame_check.check": ("check",),
    "design.frame_check.result": ("Check", "MemberCheck"),
    "element.stability": ("stability_functions",),
    "errors": ("ModelError", "ModelWarning", "Problem"),
    "files.models": ("load", "save"),
    "files.pynite": ("from_pynite",),
    "methods.registry": ("method",),
    "model.frame": ("Frame", "member", "regular"),
    "reports.page": ("report",),
    "study.comparison.compare": ("compare",),
    "study.comparison.result": ("Comparison",),
    "study.comparison.scores": ("MethodResult",),
    "study.searches.target": ("Target", "target"),
    "study.searches.worst": ("Worst", "worst"),
    "study.summary.summary": ("Summary", "summary"),
    "study.survey.families": ("Family",),
    "study.survey.result": ("Survey",),
    "study.survey.survey": ("survey",),
    "study.sweeps.storage.export": ("sweep_to_file",),
    "study.sweeps.sweep": ("sweep",),
    "study.table_files": ("save_table",),
}
_MODULES = ("connections", "design", "methods", "plots")

__all__ = [
    "Buckling",
    "Check",
    "Comparison",
    "Envelope",
    "Family",
    "Frame",
    "Governing",
    "Joint",
    "MemberCheck",
    "MethodResult",
    "Mode",
    "ModelError",
    "ModelWarning",
    "PathLimit",
    "Problem",
    "Response",
    "SecondOrder",
    "Segment",
    "Sensitivity",
    "StiffnessMatrix",
    "Summary",
    "Survey",
    "Target",
    "Worst",
    "buckle",
    "check",
    "compare",
    "envelope",
    "from_pynite",
    "governing",
    "load",
    "member",
    "method",
    "regular",
    "report",
    "save",
    "save_table",
    "second_order",
    "sensitivity",
    "stability_functions",
    "stiffness_matrix",
    "summary",
    "survey",
    "sweep",
    "sweep_to_file",
    "target",
    "worst",
]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"framestab.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"framestab.{home}"), name)
    raise AttributeError(f"module 'framestab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_MODULES]
