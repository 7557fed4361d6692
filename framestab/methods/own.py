"""A user's own method, named by its Python file and its function."""

import inspect
import runpy
import sys
from functools import cache
from pathlib import Path
from typing import Any

from framestab.errors import ModelError, Problem, unknown


class FileFunction:
    """Calls a function of a file. Another process finds it by running that file again."""

    def __init__(self, path: str, name: str) -> None:
        if not Path(path).is_file():
            raise ModelError(Problem("", "there is no such file", "Check the path."), source=path)
        resolved = Path(path).resolve()
        names = _names_in(resolved, resolved.read_bytes())
        functions = [key for key, value in names.items() if callable(value)]
        if name not in functions:
            raise ModelError(unknown("function", name, functions).at(""), source=path)
        self.path, self.__name__, self.__wrapped__ = str(resolved), name, names[name]
        self.__signature__ = inspect.signature(names[name])
        self.handles: frozenset[str] = getattr(names[name], "handles", frozenset())

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.__wrapped__(*arguments, **options)

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return FileFunction, (self.path, self.__name__)


@cache
def _names_in(path: Path, content: bytes) -> dict[str, Any]:
    """Runs the file once in each process, and again only when its `content` has changed."""
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))  # so that it can import its neighbours
    return runpy.run_path(str(path))
