"""A form: one row of приложение 2 к Правилам ЭДО."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from enum import StrEnum
from typing import Any, Self


class Role(StrEnum):
    """The built-in roles. A role that an operator has added is a plain string; see roles.py."""

    ATS = "ats"
    PARTICIPANT = "participant"
    CFR = "cfr"
    COUNCIL = "council"
    SO = "so"


def as_role(code: str) -> str:
    return Role(code) if code in list(Role) else code


class Channel(StrEnum):
    MAIL = "mail"
    ASPMAILER = "aspmailer"
    SITE_PRIVATE = "site_private"
    SITE_PUBLIC = "site_public"
    SOAP = "soap"

    @property
    def is_site(self) -> bool:
        return self in (Channel.SITE_PRIVATE, Channel.SITE_PUBLIC)


@dataclass(frozen=True)
class Form:
    """The regulator's 13 columns, in the table's order, and then the operator's own choices."""

    code: str
    title: str
    basis: str
    format: str
    sender: str
    recipient: str
    channel: Channel
    confirm: bool
    encrypt: bool
    signature_oid: str | None
    viewer: str | None
    retention: str | None
    site_access: str | None

    deadline: str | None = None  # the rule that says when it is due
    expected: str | None = None  # which participants it is owed to: "all", or a group's name
    xmldsig: bool = False  # sign inside the XML too
    xsd: str | None = None  # the schema that it must follow
    update_deadline: str | None = None  # the rule after which an update is left without consideration
    update_grounds: tuple[str, ...] = ()  # if any: an update must name one of them
    daily: bool = False  # each day has a document of its own

    @property
    def is_public(self) -> bool:
        return self.channel is Channel.SITE_PUBLIC

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        typed: dict[str, Any] = {
            "sender": as_role(values["sender"]),
            "recipient": as_role(values["recipient"]),
            "channel": Channel(values["channel"]),
            "update_grounds": tuple(values.get("update_grounds", ())),
        }
        return cls(**{**values, **typed})
