"""Writes a survey's worst frames as model files."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path

from framestab.files.disk import PathLike, refuse
from framestab.files.models import save
from framestab.study.survey.scores import FamilyScores

_LONGEST_WORD = 60  # letters of a name that go into a file's


def check_folder(folder: PathLike) -> None:
    """Refuse, before the work starts, a folder that could not be made."""
    if Path(folder).exists() and not Path(folder).is_dir():
        refuse(folder, "this is a file", "Give the name of a folder.")
    if not Path(folder).absolute().parent.is_dir():
        refuse(folder, "the folder that would hold it does not exist", "Create that.")


def save_worst(
    families: Iterable[FamilyScores], labels: Collection[str], folder: PathLike
) -> list[Path]:
    check_folder(folder)
    try:
        Path(folder).mkdir(exist_ok=True)
    except OSError as error:
        refuse(folder, f"cannot make the folder ({error.strerror})", "Choose another place.")
    paths: dict[str, Path] = {}  # by their names as Windows compares them
    for scores in families:
        for label, score in scores.methods.items():
            for measure, worst in score.worst.items() if label in labels else ():
                name = "_".join(map(_plain, (scores.family.name, label, measure)))
                while name.casefold() in paths:
                    name += "_"
                paths[name.casefold()] = path = Path(folder, f"{name}.toml")
                save(worst.frame, path)
    return list(paths.values())


def _plain(text: str) -> str:
    return re.sub(r"\W+", "-", text).strip("-")[:_LONGEST_WORD]
