"""Reads members and loads. Most differ from an earlier one only in place, and so are copied."""

from collections.abc import Mapping, Sequence
from typing import Any

from framestab.model.reading.load_entries import Load
from framestab.model.reading.member_entries import Member, coincide, point_of
from framestab.model.reading.validation import Context


def read_members(given: Mapping[str, Any], known: Context) -> None:
    nodes = known.entries["nodes"]
    points = {name: point_of(node, known.scope) for name, node in nodes.items() if node}
    members = known.entries["members"] = {}
    seen: dict[str | None, Member | None] = {}
    for name, entry in given.items():
        (start, end), rest = _split(entry, ("from", "to"), points)
        if (like := seen.get(rest)) and not coincide(points[start], points[end]):
            members[name] = like.model_copy(update={"from_": start, "to": end})
        else:
            members[name] = known.check(f"members.{name}", Member, entry)
            seen[rest] = members[name] if rest else None


def read_loads(given: Sequence[Any], known: Context) -> list[Load | None]:
    loads: list[Load | None] = []
    seen: dict[tuple[str, str | None], Load | None] = {}
    for number, entry in enumerate(given, 1):
        key = "node" if isinstance(entry, dict) and "node" in entry else "member"
        (name,), rest = _split(entry, (key,), known.entries[f"{key}s"])
        if like := seen.get((key, rest)):
            loads.append(like.model_copy(update={key: (name,)}))
        else:
            loads.append(known.check(f"loads[{number}]", Load, entry))
            seen[key, rest] = loads[-1] if rest else None
    return loads


def _split(
    entry: Any, keys: Sequence[str], names: Mapping[str, Any]
) -> tuple[list[Any], str | None]:
    """An entry's places, and the rest of it as text; None unless the places are plain names."""
    rest = dict(entry) if isinstance(entry, dict) else {}
    places = [rest.pop(key, None) for key in keys]
    for place in places:
        if type(place) is not str or place not in names:
            return places, None
    return places, repr(rest)
