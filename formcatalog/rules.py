"""A deadline rule: what a clause of the regulations says about when a document is due."""

import re
import tomllib
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from importlib.resources import files

from formcatalog.errors import CatalogError, Remark


class Kind(StrEnum):
    DAY = "day"
    WORKING_DAY = "working_day"
    EVERY_WORKING_DAY = "every_working_day"
    WORKING_DAYS_BEFORE = "working_days_before"
    WORKING_DAYS_AFTER_EVENT = "working_days_after_event"
    WORKING_DAYS_BEFORE_EVENT = "working_days_before_event"
    CALENDAR_DAYS_BEFORE_EVENT = "calendar_days_before_event"

    @property
    def counts_from_event(self) -> bool:
        return self.endswith("_event")


class Shift(StrEnum):
    FORWARD = "forward"
    BACKWARD = "backward"
    NONE = "none"


_MONTH = re.compile(r"(m|event)([+-]\d\d?)?")
_COUNT = r"[1-9]\d?"
_N = {
    Kind.DAY: (
        r"(?:(?:[1-9]|[12]\d|3[01]|last|last_working)(?: |$))+",
        Remark("days of the month, last or last_working"),
    ),
    Kind.WORKING_DAY: (r"[1-9]|1\d|2[0-3]", Remark("a number from 1 to 23")),
    Kind.EVERY_WORKING_DAY: ("", Remark("nothing")),
}


@dataclass(frozen=True)
class Rule:
    name: str
    kind: str
    n: str = ""
    month: str = ""  # m, m+1, event, event+1 …
    shift: str = ""
    shift_stated: bool = True
    hour: int | None = None  # Moscow time; otherwise the day's end
    clause: str = ""
    document: str = ""
    sender: str = ""
    recipient: str = ""
    replaces: str = ""  # the rule whose forms this one takes over when its event is opened

    def __post_init__(self) -> None:
        if fault := self._fault():
            raise CatalogError("bad_rule", "The rule «{rule}» is not usable: {fault}.", rule=self.name, fault=fault)

    @property
    def needs_event(self) -> bool:
        return Kind(self.kind).counts_from_event or self.month.startswith("event")

    @property
    def precedes_event(self) -> bool:
        return "before_event" in self.kind

    @property
    def has_several_dates(self) -> bool:
        return self.kind == Kind.EVERY_WORKING_DAY or len(self.n.split()) > 1

    @property
    def months_later(self) -> int:
        return int(self.month.removeprefix("m").removeprefix("event") or 0)

    def _fault(self) -> Remark | None:
        if not re.fullmatch(r"[a-z][a-z0-9-]{1,63}", self.name):
            return Remark("a name is 2 to 64 small Latin letters, digits and hyphens")
        if self.kind not in list(Kind) or self.shift not in ("", *Shift):
            return Remark("its kind or shift is not known")
        pattern, wanted = _N.get(Kind(self.kind), (_COUNT, Remark("a number from 1 to 99")))
        if not re.fullmatch(pattern, self.n, re.ASCII):
            return Remark("for the kind {kind}, n is {wanted}", kind=self.kind, wanted=wanted)
        if Kind(self.kind).counts_from_event:
            if self.month:
                return Remark("it counts from the event, so it takes no month")
        elif not _MONTH.fullmatch(self.month):
            return Remark("its month is m, m+1, m-1, event, event+1 or the like")
        if self.hour is not None and not 0 < self.hour < 24:
            return Remark("its hour is from 1 to 23")
        return None


@cache
def builtin_rules() -> tuple[Rule, ...]:
    listed = tomllib.loads((files("formcatalog") / "data" / "deadlines.toml").read_text("utf-8"))
    return tuple(Rule(name, **values) for name, values in listed.items())
