"""The columns that a table may have, and how their titles are recognised."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from formcatalog.spelling import differs_by_a_slip, skeleton

# Any table may have these columns. They are passed over without a warning.
_ASIDES = frozenset(
    map(
        skeleton, ("№ п/п", "N п/п", "п/п", "No", "примечание", "примечания", "комментарий", "note", "notes", "comment")
    )
)
_BRACKETS = re.compile(r"\([^()]*\)")
_FILLING_HINT = re.compile(r"\((?:(?:не)?обязательно|optional|required|да/нет|[дмгdmy./ -]+)\)", re.IGNORECASE)
_LONGEST_TITLE = 100
_SHORTEST_ABBREVIATION = 4


@dataclass(frozen=True)
class Layout:
    """What to look for in a file."""

    columns: Mapping[str, Sequence[str]]  # each column's name, which is also a title, with its other titles
    required: Sequence[str]
    is_heading: Callable[[str], bool] = lambda text: False  # whether a lone cell opens a section
    # Titles that count only where the table has no better one, the best first. «Дата» yields to «Дата прекращения».
    last_resort: Mapping[str, Sequence[str]] = field(default_factory=dict)

    def names_of(self, titles: Sequence[str]) -> list[str | None]:
        """The column that each title stands for, if any."""
        keys = list(map(_key, titles))
        names = [self._names.get(key) for key in keys]
        for key, name in self._last_resort.items():
            if key in keys and name not in names:
                names = [name if each == key else known for each, known in zip(keys, names, strict=True)]
        return names

    def is_header(self, cells: Sequence[str]) -> bool:
        """A line with a slip in a required title is a header too, so that the slip can be named."""
        if len(cells) < len(self.required):
            return False
        names = self.names_of(cells)
        if not any(names):
            return False
        absent = set(self.required) - set(names)
        unknown = [title for title, name in zip(cells, names, strict=True) if not name]
        return all(any(self.meant_by(title, [name]) for title in unknown) for name in absent)

    def is_short_header(self, filled: Sequence[str]) -> bool:
        """A later table of an amendment may list only the codes."""
        return len(filled) == 1 and not filled[0].isascii() and self.names_of(filled) == [self.required[0]]

    def meant_by(self, title: str, absent: Iterable[str]) -> str | None:
        """The title of one of the `absent` columns that `title` is probably a slip for."""
        key, bare = _key(title), _key(_BRACKETS.sub("", title[:_LONGEST_TITLE]))
        for known in (each for name in absent for each in (*self.columns[name], name)):
            wanted = skeleton(known)
            is_abbreviation = len(key) >= _SHORTEST_ABBREVIATION and title.endswith(".") and wanted.startswith(key)
            if bare == wanted or is_abbreviation or differs_by_a_slip(key, wanted):
                return known
        return None

    @cached_property
    def _names(self) -> dict[str, str]:
        return {skeleton(title): name for name, titles in self.columns.items() for title in (name, *titles)}

    @cached_property
    def _last_resort(self) -> dict[str, str]:
        return {skeleton(title): name for name, titles in self.last_resort.items() for title in titles}


def is_aside(title: str) -> bool:
    return title in ("№", "#", "N") or _key(title) in _ASIDES


def _key(title: str) -> str:
    return skeleton(_FILLING_HINT.sub("", title)) if len(title) < _LONGEST_TITLE else ""
