"""The catalog through time: which row governs a code on a date."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from formcatalog.errors import CatalogError
from formcatalog.forms import Form


@dataclass(frozen=True)
class Revision:
    """From `since` on, `code` means `form`. `form` is None for a retirement, and `since` for an unknown start."""

    code: str
    since: date | None
    form: Form | None
    reason: str = ""

    @property
    def start(self) -> date:
        return self.since or date.min


class Catalog:
    def __init__(self, revisions: Iterable[Revision]) -> None:
        """`revisions` come in the order they were made. If two start on one day, the one made later stands."""
        self._history: dict[str, list[Revision]] = {}
        for revision in sorted(revisions, key=lambda each: each.start):
            self._history.setdefault(revision.code, []).append(revision)

    def forms(self, on: date) -> list[Form]:
        """The forms in force on a date, by code."""
        return [form for code in sorted(self._history) if (form := self.in_force(code, on))]

    def in_force(self, code: str, on: date) -> Form | None:
        revision = self._revision(code, on) if code in self._history else None
        return revision.form if revision else None

    def every_row(self) -> list[Form]:
        """Every row that was, is or will be in force."""
        return [each.form for history in self._history.values() for each in history if each.form]

    def form(self, code: str, on: date) -> Form:
        """The row in force on a date; raises if there is none."""
        history = self.history(code)
        revision = self._revision(code, on)
        if revision and revision.form:
            return revision.form
        if revision:
            raise CatalogError("form_not_in_force", "{form} was retired on {day}.", form=code, day=revision.since)
        raise CatalogError("form_not_in_force", "{form} is not in force until {day}.", form=code, day=history[0].since)

    def history(self, code: str) -> list[Revision]:
        if code not in self._history:
            nearest = difflib.get_close_matches(code.upper(), self._history, n=3, cutoff=0.7)
            nearest = nearest or [each for each in sorted(self._history) if code.upper() in each][:3]
            if nearest:
                raise CatalogError(
                    "unknown_form", "The catalog has no form {form}. Did you mean {near}?", form=code, near=nearest
                )
            raise CatalogError("unknown_form", "The catalog has no form {form}.", form=code)
        return list(self._history[code])

    def _revision(self, code: str, on: date) -> Revision | None:
        return next((each for each in reversed(self._history[code]) if each.start <= on), None)
