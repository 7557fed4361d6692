"""Every method on over 100,000 seeded frames. `docs/trust.md` holds what this writes."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

import framestab
from benchmarks.survey.families import FAMILIES
from benchmarks.survey.figure import plot_survey
from benchmarks.survey.scores import UNSAFE, Scores, scores_of
from framestab.files.disk import write_text
from framestab.plots import save_figure
from framestab.text import number


def run(folder: Path) -> bool:
    folder.mkdir(parents=True, exist_ok=True)
    survey = [scores_of(family) for family in FAMILIES.values()]
    lines = [*_protection(survey), *(line for scores in survey for line in _table(scores, folder))]
    write_text(folder / "tables.md", "\n".join(lines))
    figure = plot_survey(survey)
    for suffix in (".png", ".pdf"):
        save_figure(figure, folder / f"errors{suffix}")
    print(*lines, f"{sum(s.family.count for s in survey):,} frames; see {folder}", sep="\n")
    return True


def _row(*cells: str) -> str:
    return f"| {' | '.join(cells)} |"


def _header(*cells: str) -> list[str]:
    return [_row(*cells), "|---" + "|--:" * (len(cells) - 1) + "|"]


def _table(scores: Scores, folder: Path) -> Iterator[str]:
    """Also writes each method's worst frame."""
    yield f"### {scores.family.description}\n"
    shares = "Factor unsafe", "K unsafe"
    yield from _header("Method", "Applies", "1st", "Median", "99th", *shares, "Worst frame")
    for label, score in scores.methods.items():
        name = f"{scores.family.name}-{score.worst}.toml"
        framestab.save(scores.frame(score.worst), folder / name)
        yield _row(
            label,
            number(100 * score.applies, ".1f"),
            *(_signed(value) for value in score.percentiles),
            *(number(100 * share, ".1f") for share in score.unsafe),
            f"[{_signed(score.errors[score.worst])}](survey/{name})",
        )
    yield ""


def _signed(error: float) -> str:
    return f"{round(error, 1) + 0.0:+.1f}".replace("+0.0", "0.0")


def _protection(survey: list[Scores]) -> Iterator[str]:
    """The errors in K of Mean 2 where Hellesland and Bjorhovde's Eq. 30 and 31 pass and fail."""
    yield "### What Eq. 30 and 31 catch\n"
    sides = (f"{side}: {what}" for side in ("Passed", "Refused") for what in ("K error", "unsafe"))
    yield from _header("Family", "Passed", *sides)
    for scores in survey:
        if untested := scores.methods.get("means-2, no test"):
            passed, cells = np.isfinite(scores.methods["means-2"].errors), []
            for errors in (untested.least_K_errors[side] for side in (passed, ~passed)):
                cells.append(f"{_signed(errors.min())} to {_signed(errors.max())}")
                cells.append(f"{100 * (errors < -UNSAFE).mean():.1f}")
            yield _row(scores.family.description, f"{100 * passed.mean():.1f}", *cells)
    yield ""
