"""Pages for people: one template engine, in which everything is escaped."""

from collections.abc import Iterator
from datetime import date, datetime
from functools import cache
from typing import TYPE_CHECKING, Any

from gateway.clock import MOSCOW
from gateway.export import as_text
from gateway.language import stored_reason, translated
from gateway.results import to_json

if TYPE_CHECKING:
    from jinja2 import Environment


def russian(code: object, topic: str) -> str:
    """What one of our codes is called in Russian, for pages that are in Russian whoever reads them."""
    return translated(str(code), "ru", topic)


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
        day=day_text,
        moment=moment_text,
        month=month_text,
        russian=russian,
        reason=stored_reason,
        cell=lambda value: as_text(to_json(value, "web")) or "—",
        words=lambda sentence: to_json(sentence, "web"),
    )
    return engine


def printable_page(name: str, **values: Any) -> Iterator[bytes]:
    return (text.encode() for text in environment().get_template(f"print/{name}").generate(**values))


def month_text(period: object) -> str:
    return ".".join(reversed(str(period).split("-"))) if period else "—"


def day_text(value: date | str | None) -> str:
    return moment_text(value)[:10]


def moment_text(value: date | str | None) -> str:
    """Moscow time."""
    if isinstance(value, str):
        value = datetime.fromisoformat(value) if "T" in value else date.fromisoformat(value)
    if isinstance(value, datetime):
        return f"{value.astimezone(MOSCOW):%d.%m.%Y %H:%M:%S}"
    return f"{value:%d.%m.%Y}" if value else "—"
