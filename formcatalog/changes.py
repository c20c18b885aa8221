"""The difference between two states of the catalog."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Any

from formcatalog.catalog import Revision
from formcatalog.forms import Form


@dataclass(frozen=True)
class CellChange:
    from_: Any
    to: Any


@dataclass(frozen=True)
class FormChange:
    code: str
    before: Form | None
    after: Form | None

    @property
    def kind(self) -> str:
        return "added" if self.before is None else "retired" if self.after is None else "changed"

    @property
    def columns(self) -> dict[str, CellChange]:
        """What each altered column was and becomes."""
        if self.after is None:
            return {}
        old = self.before.as_dict() if self.before else {}
        return {
            name: CellChange(old.get(name), value)
            for name, value in self.after.as_dict().items()
            if (value != old[name] if old else value not in (None, ()))
        }

    def carried_forward(self, history: Sequence[Revision], since: date) -> Iterator[Revision]:
        """The later revisions, made again with this change in them. Each is a whole row, and would undo it.

        A column is carried until a later revision gives it another value. Nothing is carried past a retirement.
        """
        if self.before is None:
            return
        columns = self.columns
        for day, later in {each.start: each.form for each in history if each.start > since}.items():
            if later is None:
                return
            columns = {name: cell for name, cell in columns.items() if getattr(later, name) == cell.from_}
            row = self.after and replace(later, **{name: cell.to for name, cell in columns.items()})
            if row != later:
                yield Revision(self.code, day, row, f"Carried forward from {since}")


def by_code(forms: Iterable[Form]) -> dict[str, Form]:
    return {form.code: form for form in forms}


def compare(before: Mapping[str, Form], after: Mapping[str, Form]) -> list[FormChange]:
    pairs = (FormChange(code, before.get(code), after.get(code)) for code in sorted({*before, *after}))
    return [each for each in pairs if each.before != each.after]
