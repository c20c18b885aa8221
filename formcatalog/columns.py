"""The catalog's columns: their titles, and how a cell's wording becomes a value and back."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from formcatalog.errors import CatalogError
from formcatalog.forms import Channel, Form
from formcatalog.roles import Roles
from formcatalog.spelling import latin, prose, skeleton, tidy
from formcatalog.terms import parse_term

_T = TypeVar("_T")
_LONGEST_TEXT = 2000
_UNSIGNED = "Электронное сообщение, без ЭП"
_DASHES = ("", "-", "–", "—")
# The first wording of each is the regulator's.
CHANNELS = {
    Channel.MAIL: ("электронная почта", "эл. почта", "e-mail"),
    Channel.ASPMAILER: ("электронная почта (ASPMailer)", "эл. почта (ASPMailer)"),
    Channel.SITE_PRIVATE: (
        "сайт, криптораздел участника",
        "сайт, криптораздел",
        "сайт КО, криптораздел",
        "сайт, персональный раздел участника",
    ),
    Channel.SITE_PUBLIC: ("сайт, доступ без авторизации", "сайт, открытый раздел"),
    Channel.SOAP: ("веб-сервис (SOAP)", "веб-сервис", "web-сервис"),
}
_YES_NO = {True: ("Да", "yes", "истина", "1"), False: ("Нет", "no", "ложь", "0")}


def _choice(wordings: Mapping[_T, Sequence[str]]) -> Callable[[str], _T]:
    values = {skeleton(each): value for value, others in wordings.items() for each in (str(value), *others)}

    def parse(text: str) -> _T:
        if skeleton(text) not in values:
            known = [f"«{others[0]}» ({str(value).lower()})" for value, others in wordings.items()]
            raise CatalogError("bad_value", "«{text}» is not one of: {known}.", text=tidy(text), known=known)
        return values[skeleton(text)]

    return parse


parse_yes_no = _choice(_YES_NO)


def parse_code(text: str) -> str:
    code = latin(text.upper())
    if not re.fullmatch(r"[A-Z0-9][A-Z0-9_.-]{0,99}", code) or re.search(r"[^\W_]\s+[^\W_]", tidy(text)):
        raise CatalogError(
            "bad_value", "«{text}» is not a form code: use Latin letters, digits and underscores.", text=tidy(text)
        )
    return code


def _text(text: str) -> str:
    value = prose(text)
    if len(value) > _LONGEST_TEXT:
        raise CatalogError(
            "bad_value",
            "The text has {length} characters; the limit is {limit}.",
            length=len(value),
            limit=_LONGEST_TEXT,
        )
    if not value.isprintable():
        raise CatalogError("bad_value", "The text holds an unprintable character.")
    return value


def _title(text: str) -> str:
    if not (value := _text(text)):
        raise CatalogError("bad_value", "It is empty.")
    return value


def _format(text: str) -> str:
    name = latin(latin(text).lower()).strip("*.")
    if not re.fullmatch(r"[a-z0-9]{1,10}", name) or " " in tidy(text):
        raise CatalogError("bad_value", "«{text}» is not one format such as xls or xml.", text=tidy(text))
    return name


def _oid(text: str) -> str | None:
    if skeleton(text) in map(skeleton, (_UNSIGNED, "без ЭП", "Электронное сообщение, без ЭЦП", "без ЭЦП", "none")):
        return None
    if not re.fullmatch(r"[0-2](\.(0|[1-9]\d*)){2,40}", oid := latin(text).rstrip("."), re.ASCII):
        # An empty cell is refused too: a slip must never turn signing off.
        raise CatalogError("bad_value", "«{text}» is neither an OID nor «без ЭП» (or none).", text=tidy(text))
    return oid


def _term(text: str) -> str:
    parse_term(wording := _text(text))
    return wording


def _optional(parse: Callable[[str], _T]) -> Callable[[str], _T | None]:
    return lambda text: None if tidy(text) in _DASHES or tidy(text) == "none" else parse(text)


def _flag(text: str) -> bool:
    return bool(_optional(parse_yes_no)(text))


def _words(text: str) -> tuple[str, ...]:
    return tuple(each for each in re.split(r"[;,\s]+", _text(text)) if each not in (*_DASHES, "none"))


@dataclass(frozen=True)
class Column:
    titles: tuple[str, ...]
    parse: Callable[[str], Any]
    wording: Callable[[Any], str] = lambda value: value or ""
    has_effect: bool = True  # False: it is only shown


def _worded(wordings: Mapping[Any, Sequence[str]], *titles: str) -> Column:
    return Column(titles, _choice(wordings), lambda value: wordings[value][0])


def _role_columns(roles: Roles) -> dict[str, Column]:
    return {
        "sender": Column(("Отправитель",), roles.parse, roles.title),
        "recipient": Column(("Получатель",), roles.parse, roles.title),
    }


REGULATORS_COLUMNS = {
    "code": Column(("Код формы", "Код"), parse_code),
    "title": Column(("Наименование формы", "Наименование"), _title, has_effect=False),
    "basis": Column(("Основание предоставления", "Основание"), _text, has_effect=False),
    "format": Column(("Формат", "Формат файла", "Формат содержательной части"), _format),
    **_role_columns(Roles()),
    "channel": _worded(CHANNELS, "Способ доставки"),
    "confirm": _worded(_YES_NO, "Подтверждать получение", "Подтверждать"),
    "encrypt": _worded(_YES_NO, "Шифровать"),
    "signature_oid": Column(("Область применения ЭП", "Область применения ЭЦП"), _oid, lambda oid: oid or _UNSIGNED),
    "viewer": Column(
        ("ПО отображения и изготовления бумажных копий", "ПО отображения"), _optional(_text), has_effect=False
    ),
    "retention": Column(("Срок хранения ЭД в архиве", "Срок хранения"), _optional(_term)),
    "site_access": Column(("Срок доступа через интерфейс сайта", "Срок доступа"), _optional(_term)),
}
COLUMNS = REGULATORS_COLUMNS | {
    "deadline": Column(("Правило срока",), _optional(_text)),
    "expected": Column(("Ожидаемые получатели",), _optional(_text)),
    "xmldsig": Column(("XML-подпись",), _flag),
    "xsd": Column(("Схема XSD",), _optional(_text)),
    "update_deadline": Column(("Правило срока актуализации",), _optional(_text)),
    "update_grounds": Column(("Основания актуализации",), _words),
    "daily": Column(("Ежедневная", "Ежедневно"), _flag),
}


def columns_for(roles: Roles) -> dict[str, Column]:
    """COLUMNS knows only the built-in roles."""
    return COLUMNS | _role_columns(roles)


def as_cells(form: Form, roles: Roles | None = None) -> dict[str, str]:
    """The regulator's 13 columns, in the regulator's wording. Without `roles`, an added role shows its code."""
    columns = columns_for(roles) if roles else COLUMNS
    return {columns[name].titles[0]: columns[name].wording(getattr(form, name)) for name in REGULATORS_COLUMNS}
