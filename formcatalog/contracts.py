"""Contract numbers as they arrive in a cell or a field. Retention depends on them, so none is ever cut or guessed."""

import re
from collections.abc import Iterable

from formcatalog.date_spellings import MONTH_NAME
from formcatalog.errors import CatalogError, Remark

_SEPARATOR = re.compile(r";|[\r\n](?!\s{0,9}от\b)")  # a line that starts with «от» continues the number above it
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?[EЕ]\+\d{2,3}", re.IGNORECASE)
_TURNED_INTO_DATE = re.compile(
    rf"(?:\d\d?[.-])?{MONTH_NAME}(?:[.-]\d\d)?|(?:19|20)\d\d-(?:0[1-9]|1[0-2])(?:-[0-3]\d)?", re.IGNORECASE
)
_LIST_SIGN = re.compile(r"[,|]")


def parse_contract(text: str) -> str:
    """One number, whole. Refuses one whose last digits Excel has dropped."""
    if _ROUNDED.fullmatch(number := text.strip()):
        raise CatalogError(
            "bad_value",
            "«{number}» is a contract number that Excel has rounded, so its last digits are lost. "
            "Give the column the format «Текстовый», and enter the number again.",
            number=number,
        )
    return number


def parse_contracts(text: str) -> tuple[str, ...]:
    """Numbers are parted by `;` or by a line break. A comma belongs to the number."""
    numbers = (" ".join(filter(None, map(str.strip, each.splitlines()))) for each in _SEPARATOR.split(text))
    return tuple(parse_contract(each) for each in numbers if each)


def contract_warnings(numbers: Iterable[str]) -> list[Remark]:
    """About the numbers that may not be what their author meant."""
    warnings = []
    for number in numbers:
        if _looks_like_a_list(number):
            warnings.append(
                Remark("«{number}» was taken as one contract. If it is several, part them by «;».", number=number)
            )
        elif _TURNED_INTO_DATE.fullmatch(number):
            warnings.append(
                Remark("The contract «{number}» looks like a number that Excel turned into a date.", number=number)
            )
    return warnings


def _looks_like_a_list(number: str) -> bool:
    """«Д-1, Д-2» does. «Договор № 5, доп. 3» does not: what follows its comma is a remark."""
    _, *others = (each.strip() for each in _LIST_SIGN.split(number))
    return any(each and not re.match(r"(?:доп|прил|ред|изм|от|п)\b|(?:дополн|прилож|редакц)", each) for each in others)
