"""Pages for people: one template engine, with everything escaped, and the Russian wording of our terms."""

import tomllib
from collections.abc import Iterator
from datetime import date, datetime
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from gateway.clock import MOSCOW
from gateway.export import as_text
from gateway.results import to_json

if TYPE_CHECKING:
    from jinja2 import Environment


@cache
def wording() -> dict[str, dict[str, str]]:
    """By topic, the Russian for each of our codes; and under "page", for each English phrase of the site."""
    return tomllib.loads((files("gateway") / "templates" / "ru.toml").read_text("utf-8"))


def russian(code: object, topic: str) -> str:
    return wording()[topic].get(str(code), str(code))


@cache
def environment() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    engine = Environment(
        loader=PackageLoader("gateway"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    engine.filters.update(
        day=_day,
        moment=_moment,
        month=_month,
        russian=russian,
        cell=lambda value: as_text(to_json(value, "web")) or "—",
        words=lambda sentence: to_json(sentence, "web"),
    )
    return engine


def printable_page(name: str, **values: Any) -> Iterator[bytes]:
    return (text.encode() for text in environment().get_template(f"print/{name}").generate(**values))


def _month(period: object) -> str:
    return ".".join(reversed(str(period).split("-"))) if period else "—"


def _day(value: date | str | None) -> str:
    return _moment(value)[:10]


def _moment(value: date | str | None) -> str:
    """Moscow time."""
    if isinstance(value, str):
        value = datetime.fromisoformat(value) if "T" in value else date.fromisoformat(value)
    if isinstance(value, datetime):
        return f"{value.astimezone(MOSCOW):%d.%m.%Y %H:%M:%S}"
    return f"{value:%d.%m.%Y}" if value else "—"
