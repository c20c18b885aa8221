"""The difference between two states of the catalog."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any

from formcatalog.catalog import Revision
from formcatalog.forms import Form


@dataclass(frozen=True)
class FormChange:
    code: str
    before: Form | None
    after: Form | None

    @property
    def kind(self) -> str:
        return "added" if self.before is None else "retired" if self.after is None else "changed"

    @property
    def columns(self) -> dict[str, dict[str, Any]]:
        """What each altered column was and becomes."""
        if self.after is None:
            return {}
        old = self.before.as_dict() if self.before else {}
        return {
            name: {"from": old.get(name), "to": value}
            for name, value in self.after.as_dict().items()
            if (value != old[name] if old else value not in (None, ()))
        }

    def carried_forward(self, history: Sequence[Revision], since: date) -> Iterator[Revision]:
        """A revision is a whole row, so those dated later are made again, or they would undo this change.

        A column is carried until one of them sets it otherwise; anything, until the code is retired.
        """
        if self.before is None:
            return
        columns = self.columns
        for day, later in {each.start: each.form for each in history if each.start > since}.items():
            if later is None:
                return
            columns = {name: cell for name, cell in columns.items() if getattr(later, name) == cell["from"]}
            row = self.after and replace(later, **{name: cell["to"] for name, cell in columns.items()})
            if row != later:
                yield Revision(self.code, day, row, f"Carried forward from {since}")


@dataclass
class Changes:
    forms: list[FormChange]
    warnings: list[str] = field(default_factory=list)

    def revisions(self, since: date, reason: str) -> list[Revision]:
        return [Revision(each.code, since, each.after, reason) for each in self.forms]

    def as_dict(self) -> dict[str, Any]:
        return {
            **{
                kind: [each.code for each in self.forms if each.kind == kind]
                for kind in ("added", "changed", "retired")
            },
            "warnings": self.warnings,
            "columns": {each.code: each.columns for each in self.forms if each.after},
        }


def by_code(forms: Iterable[Form]) -> dict[str, Form]:
    return {form.code: form for form in forms}


def compare(before: Mapping[str, Form], after: Mapping[str, Form]) -> Changes:
    pairs = (FormChange(code, before.get(code), after.get(code)) for code in sorted({*before, *after}))
    return Changes([each for each in pairs if each.before != each.after])
