"""A user's own method, named by its Python file and its function."""

import inspect
import runpy
from pathlib import Path
from typing import Any

from framestab.errors import ModelError, Problem, unknown


class FileFunction:
    """Calls a function of a file. Another process finds it by running that file again."""

    def __init__(self, path: str, name: str) -> None:
        if not Path(path).is_file():
            raise ModelError(Problem("", "there is no such file", "Check the path."), source=path)
        names = runpy.run_path(path)
        functions = [key for key, value in names.items() if callable(value)]
        if name not in functions:
            raise ModelError(unknown("function", name, functions).at(""), source=path)
        self.path, self.__name__, self.__wrapped__ = str(Path(path).resolve()), name, names[name]
        self.__signature__ = inspect.signature(names[name])

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.__wrapped__(*arguments, **options)

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return FileFunction, (self.path, self.__name__)
