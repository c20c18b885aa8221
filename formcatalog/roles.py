"""The roles that send and receive forms: five that every catalog has, and those that an operator adds."""

import re
from collections.abc import Mapping, Sequence

from formcatalog.errors import CatalogError
from formcatalog.forms import Role, as_role
from formcatalog.spelling import latin, skeleton, tidy

# The first title of each is the regulator's.
_BUILT_IN: dict[str, tuple[str, ...]] = {
    Role.ATS: ("АТС", "АО «АТС»", "ОАО «АТС»", "КО", "Коммерческий оператор"),
    Role.PARTICIPANT: ("Участник", "Участники", "Участник оптового рынка", "Участник ОРЭМ"),
    Role.CFR: ("ЦФР", "АО «ЦФР»", "ОАО «ЦФР»", "ЗАО «ЦФР»"),
    Role.COUNCIL: ("Совет рынка", "НП Совет рынка", "Ассоциация «НП Совет рынка»", "СР"),
    Role.SO: ("СО", "СО ЕЭС", "АО «СО ЕЭС»", "ОАО «СО ЕЭС»", "Системный оператор"),
}
_CODE = re.compile(r"[a-z][a-z0-9_-]{0,31}")
_LEGAL_FORM = re.compile(r"^(?:[ОЗП]?АО|ООО)\b", re.IGNORECASE)


class Roles:
    def __init__(self, added: Mapping[str, Sequence[str]] | None = None) -> None:
        """`added` holds the titles of new roles, and further titles of the built-in ones."""
        self.titles = dict(_BUILT_IN)
        for code, titles in sorted((added or {}).items()):
            self.titles[code] = (*self.titles.get(code, ()), *titles)
        self._codes = {skeleton(each): code for code, titles in self.titles.items() for each in (code, *titles)}

    def find(self, text: str) -> str | None:
        """The role with this code or title. Case, punctuation and look-alike letters do not count."""
        code = self._codes.get(skeleton(text))
        return code and as_role(code)

    def parse(self, text: str) -> str:
        """As `find`, and «ПАО «ФСК»» also gives the role «ФСК»."""
        if code := self.find(text) or self.find(_LEGAL_FORM.sub("", tidy(text))):
            return code
        known = [f"{code} («{titles[0]}»)" for code, titles in self.titles.items()]
        cause = CatalogError(
            "unknown_role", "«{text}» is not a known role. The roles are {known}.", text=tidy(text)[:100], known=known
        )
        raise CatalogError("bad_value", "{cause}", cause=cause)

    def title(self, code: str) -> str:
        """The code itself, for a role that is not among these."""
        return self.titles.get(code, (code,))[0]


def parse_role_code(text: str) -> str:
    if not _CODE.fullmatch(code := latin(text).lower()) or " " in tidy(text):
        raise CatalogError(
            "bad_value",
            "«{text}» is not a role's code. Use up to 32 Latin letters, digits, hyphens and underscores, such as fsk.",
            text=tidy(text)[:100],
        )
    return code
