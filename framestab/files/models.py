"""Model files, in TOML or JSON, and the examples that ship with the package."""

import json
import os
import re
import tomllib
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from framestab.errors import nearest
from framestab.files.disk import PathLike, check_output, read_text, refuse, write_text
from framestab.model import limits
from framestab.model.frame import Frame, build_frame
from framestab.model.reading.validation import keyword
from framestab.text import quoted

SUFFIXES = (".toml", ".json")


def examples() -> dict[str, Path]:
    """The file of each shipped example, by its name."""
    folder = Path(__file__).parent.parent / "examples"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load(source: PathLike | Mapping[str, Any] | Frame, /, **parameters: float | str) -> Frame:
    """Read a model: a TOML or JSON file, the name of a shipped example, or plain data.

    Each keyword gives one of the model's parameters another value.
    """
    if isinstance(source, Frame):
        return source.with_parameters(**parameters) if parameters else source
    if not isinstance(source, str | os.PathLike):
        return build_frame(_with_curves(source, Path()), parameters, None)
    path = _locate(source)
    data = _with_curves(_decode(path), Path(path).parent)
    return build_frame(data, parameters, os.fspath(source))


def save(frame: Frame, path: PathLike) -> None:
    """Write a frame as a TOML or JSON model file, with its parameters and expressions."""
    check_output(path, SUFFIXES)
    data = frame.to_dict()
    if Path(path).suffix.lower() == ".json":
        write_text(path, json.dumps(data, indent=2, ensure_ascii=False) + "\n")
    else:
        write_text(path, as_toml(data))


def _locate(source: PathLike) -> PathLike:
    name = os.fspath(source)
    if os.path.exists(name) and not os.path.isdir(name):  # noqa: PTH110, PTH112 (these never raise)
        return source
    shipped = examples()
    if name in shipped:
        return shipped[name]
    match = nearest(name, shipped)
    refuse(
        source,
        "there is no such file or example",
        f"Did you mean the example {quoted(match)}?"
        if match
        else 'Check the path, or run "framestab examples" for their names.',
    )


def _with_curves(model: Any, folder: Path) -> Any:
    """The model with the points of each curve that names a file, which is relative to `folder`."""

    def walk(given: Any, depth: int) -> Any:
        if isinstance(given, list | tuple) and depth:
            return [walk(item, depth - 1) for item in given]
        if not isinstance(given, Mapping):
            return given
        if any(type(value) is str and keyword(value, ("curve",)) for value in given.values()):
            keys = {keyword(key, ("model", "file")): key for key in given}
            if "model" in keys and isinstance(given.get(keys.get("file")), str | os.PathLike):
                from framestab.files.curves import with_points

                has_units = any(keyword(key, ("units",)) for key in model)
                return with_points(given, keys["file"], folder, has_units)
        return {key: walk(value, depth - 1) for key, value in given.items()} if depth else given

    if not isinstance(model, Mapping):
        return model
    return {
        key: walk(part, 2) if keyword(key, ("connections", "members", "regular")) else part
        for key, part in model.items()
    }


def _decode(path: PathLike) -> Any:
    text = read_text(path)
    for sign, most in limits.SIGNS.items():
        if text.count(sign) > most:
            cause = f"the file has too many values: more than {most:,} of the sign {quoted(sign)}"
            refuse(path, cause, "Split the model, or use [regular].")
    is_json = Path(path).suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        return _json(text, path) if is_json else _from_toml(text, path)
    except RecursionError:
        refuse(path, f"the model is nested more than {limits.NESTING} deep", "Check its brackets.")
    except ValueError as error:
        if type(error) is not ValueError:
            raise
        refuse(path, "a number has thousands of digits", "Shorten it.")


def _json(text: str, path: PathLike) -> Any:
    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entries = dict(pairs)
        if len(entries) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            refuse(path, f"the key {quoted(key)} is given twice in one table", "Remove one.")
        return entries

    try:
        return json.loads(text, object_pairs_hook=table)
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON ({error.msg})"
        place = f"line {error.lineno}, column {error.colno}"
        refuse(path, cause, "Check the commas, brackets and double quotes there.", place)


def _from_toml(text: str, path: PathLike) -> Any:
    # The decoder's time and memory grow with the square of a dotted key's length.
    if re.search(
        rf"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){{{limits.NESTING}}}""", text
    ):
        raise RecursionError
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).removesuffix(")").rpartition(" (at ")
        if match := re.match(r"line (\d+)", place):
            place += ", " + quoted(text.split("\n")[int(match[1]) - 1].strip())
        if re.search("overwrite|twice|Duplicate", cause):
            refuse(path, f"a key is given twice ({cause})", "Remove or rename one.", place)
        remedy = (
            "Use a point for decimals, and put in straight quotes all text, units, expressions "
            "and names with spaces or accents."
        )
        refuse(path, f"this is not valid TOML ({cause})", remedy, place)


def as_toml(data: dict[str, Any]) -> str:
    """TOML as people write it: one line for each node, member and support."""
    tables = {key: value for key, value in data.items() if isinstance(value, dict)}
    lists = {key: value for key, value in data.items() if isinstance(value, list) and value}
    blocks = [_lines({k: v for k, v in data.items() if k not in tables and k not in lists})]
    blocks += [f"[{key}]\n{_lines(table)}" for key, table in tables.items()]
    blocks += [f"[[{key}]]\n{_lines(entry)}" for key, entries in lists.items() for entry in entries]
    return "\n".join(blocks)


def _lines(table: dict[str, Any]) -> str:
    return "".join(f"{_pair(key, value)}\n" for key, value in table.items())


def _pair(key: str, value: Any) -> str:
    return tomli_w.dumps({key: 0}).removesuffix("0\n") + _inline(value)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(_pair(key, item) for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return tomli_w.dumps({"v": value}).removeprefix("v = ").rstrip("\n")
