"""Results are frozen dataclasses. This is the one place where they become JSON, and only the ways in call it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from datetime import datetime
from functools import cache
from typing import Any, Generic, TypeVar

from formcatalog.dates import Period
from gateway.clock import iso
from gateway.errors import REFUSALS, Refusal
from gateway.messages import Sentence, WayIn

_T = TypeVar("_T")
# For `field(metadata=...)`. The keys of an INLINE field stand among those of its owner; a HIDDEN one has no key.
INLINE, HIDDEN = {"json": "inline"}, {"json": "hidden"}


@dataclass(frozen=True)
class Warned(Generic[_T]):
    """A result, and what the person should know about it."""

    result: _T = field(metadata=INLINE)
    warnings: Sequence[Sentence] = ()


def to_json(value: object, way_in: WayIn | None = None) -> Any:
    """A field named `from_` gives the key `from`. Moments are in Moscow time, and sentences get the way in's hints."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, datetime):
        return iso(value)
    if isinstance(value, Sentence):
        return value.text(way_in)
    if isinstance(value, REFUSALS):
        return {"code": value.code, "message": Refusal.of(value).sentence.text(way_in)}
    if isinstance(value, Mapping):
        return {key: to_json(each, way_in) for key, each in value.items()}
    if isinstance(value, list | tuple | set | frozenset):
        return [to_json(each, way_in) for each in (value if isinstance(value, list | tuple) else sorted(value))]
    if not is_dataclass(value) or isinstance(value, Period):
        return str(value)
    members: dict[str, Any] = {}
    for name, key in _keys(type(value)):  # type: ignore[arg-type]
        member = to_json(getattr(value, name), way_in)
        members |= {key: member} if key else member or {}
    return members


@cache
def _keys(kind: Any) -> list[tuple[str, str | None]]:
    """Each field that is shown, with its key. An inline field has none."""
    shown = (each for each in fields(kind) if each.metadata != HIDDEN)
    return [(each.name, None if each.metadata == INLINE else each.name.removesuffix("_")) for each in shown]
