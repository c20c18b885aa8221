"""Distinguished names, read whatever string type their issuer chose.

Real certificates put a telephone number or a Cyrillic mail address into a type that does not allow it.
"""

import hashlib
from dataclasses import dataclass

from signing.encoding import ber, values

COMMON_NAME, SURNAME, GIVEN_NAME, TITLE, ORGANISATION = "2.5.4.3", "2.5.4.4", "2.5.4.42", "2.5.4.12", "2.5.4.10"
INN, INN_OF_COMPANY = "1.2.643.3.131.1.1", "1.2.643.100.4"
OGRN, SNILS, OGRN_OF_SOLE_TRADER = "1.2.643.100.1", "1.2.643.100.3", "1.2.643.100.5"
_WIDE_STRINGS = {0x1E: "utf-16-be", 0x1C: "utf-32-be"}
_NARROW_STRINGS = (0x0C, 0x12, 0x13, 0x14, 0x15, 0x16, 0x19, 0x1A, 0x1B)


@dataclass(frozen=True)
class Attribute:
    oid: str
    der: bytes
    text: str
    comparable: bytes  # without regard to case, spacing and string type (RFC 5280, 7.1)


class Name:
    def __init__(self, encoded: bytes) -> None:
        self.parts = [[_attribute(each) for each in ber.fields(part)] for part in ber.fields(encoded)]
        comparable = [sorted((each.oid, each.comparable) for each in part) for part in self.parts]
        # Equal for two spellings of one name. The gateway stores it, so its formula must never change.
        self.key = hashlib.sha256(repr(comparable).encode()).hexdigest()[:32]
        self._texts = {each.oid: each.text for part in self.parts for each in part}

    def first(self, *oids: str) -> str | None:
        """The text of the first of these attributes that the name has."""
        return next((text for oid in oids if (text := self._texts.get(oid))), None)

    @property
    def short(self) -> str:
        """What messages and logs call it. It holds no personal number."""
        return self.first(COMMON_NAME, ORGANISATION, SURNAME) or ""

    @property
    def organisation(self) -> str | None:
        """In a company's certificate the common name is the company's."""
        return self.first(ORGANISATION) or (self.first(COMMON_NAME) if self.first(OGRN, INN_OF_COMPANY) else None)

    @property
    def person(self) -> str | None:
        if written := " ".join(filter(None, (self.first(SURNAME), self.first(GIVEN_NAME)))):
            return written
        return self.first(COMMON_NAME) if self.first(SNILS) and not self.organisation else None


def _attribute(encoded: bytes) -> Attribute:
    kind, value = ber.fields(encoded)
    oid, content = values.oid(kind), ber.body(value)
    if value[0] in _WIDE_STRINGS or value[0] in _NARROW_STRINGS:
        try:
            text = content.decode(_WIDE_STRINGS.get(value[0], "utf-8"))
            return Attribute(oid, encoded, text, " ".join(text.casefold().split()).encode())
        except UnicodeDecodeError:  # Windows tools write their own code page
            return Attribute(oid, encoded, content.decode(_WIDE_STRINGS.get(value[0], "cp1251"), "replace"), content)
    return Attribute(oid, encoded, f"#{value.hex()}", value)
