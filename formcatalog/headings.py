"""The text around an amendment's tables: which section each row is in, and when the change takes effect."""

import re
from collections.abc import Iterator, Sequence
from datetime import date
from enum import Enum, auto

from formcatalog.date_search import dates_in_text
from formcatalog.errors import CatalogError
from formcatalog.spelling import prose
from formcatalog.tables import Row


class Section(Enum):
    CURRENT = auto()
    PROPOSED = auto()
    ADD = auto()
    REMOVE = auto()


_OPENING = r"[«\" ]*(?:(?:\d+|\w)[.)] ?)*[«\" ]*(?:(?:из |в )?приложени\w+ .{0,80}?)?"
_HEADINGS = {
    Section.CURRENT: r"(действующая|текущая) редакция|редакция, действующая",
    Section.PROPOSED: r"(предлагаемая|новая) редакция|(изложить|изменить)\b",
    Section.ADD: r"(добавить|дополнить)\b",
    # Not «исключить шифрование»: only whole rows.
    Section.REMOVE: r"(удалить|исключить)(\W*$| из | в | (следующ\w+ )?(позици|строк|форм[ыу]?\b))",
}
_OF_REMOVAL = re.compile(r"удал[иея]|исключ[иеа]|отмен[иея]|утратив", re.IGNORECASE)
_ORDER = re.compile(r":$|^\W*\w+[иа]ть\b|редакци", re.IGNORECASE)
_LONGEST_HEADING = 200
_EFFECTIVE = re.compile(r"дата вступления в силу", re.IGNORECASE)
_CONDITIONAL = re.compile(r"ранее|позднее|через|после|истечени", re.IGNORECASE)


def is_heading(text: str) -> bool:
    return bool(_section_of(text)) or (" " in text and text.endswith(":"))


def in_sections(rows: Sequence[Row]) -> Iterator[tuple[Section, Row]]:
    """Each row with its section. An unclear heading is refused if a wrong guess could retire a form, or keep one."""
    section = Section.PROPOSED
    for row in rows:
        opened, unclear = None, None
        for text in row.text_above:
            may_end_section = section in (Section.CURRENT, Section.REMOVE) and not opened and _ORDER.search(text)
            if named := _section_of(text):
                opened, unclear = named, None
            elif may_end_section or (_speaks_of_removal(text) and opened is not Section.REMOVE):
                unclear = text
        if unclear:
            raise CatalogError(
                "bad_table",
                "It is not clear what «{heading}» does to the form in {place}. "
                "Head it «Предлагаемая редакция», «Добавить» or «Удалить».",
                heading=unclear,
                place=row.place,
            )
        yield (section := opened or section), row


def removals_without_rows(text: Sequence[str], rows: Sequence[Row]) -> list[str]:
    """The sentences that remove something with no table under them."""
    ruling = {next(filter(_section_of, reversed(row.text_above)), None) for row in rows}
    return [each for each in text if _section_of(each) is Section.REMOVE and each not in ruling]


def effective_dates(text: Sequence[str]) -> set[date]:
    """Empty if any statement of the date hangs on a condition."""
    found = set()
    for line, following in zip(map(prose, text), [*text[1:], ""], strict=False):
        for statement in _EFFECTIVE.split(line)[1:]:
            statement = statement if statement.strip(" :–—-") else following
            if _CONDITIONAL.search(statement):
                return set()
            found.update(dates_in_text(statement))
    return found


def _section_of(text: str) -> Section | None:
    heading = prose(text[: 2 * _LONGEST_HEADING])
    matches = (each for each, start in _HEADINGS.items() if re.match(f"{_OPENING}(?:{start})", heading, re.IGNORECASE))
    return next(matches, None)


def _speaks_of_removal(text: str) -> bool:
    """Whether it is a heading about removal. A full sentence of the preamble that mentions removal is not."""
    return len(text) < _LONGEST_HEADING and not text.endswith(".") and bool(_OF_REMOVAL.search(prose(text)))
