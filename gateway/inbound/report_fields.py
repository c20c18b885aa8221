"""Reading the fields of a standard report: a delivery status (RFC 3464) or a read notice (RFC 8098)."""

import re
from collections.abc import Iterator

from gateway.inbound.fates import Fate, Kind, tidy

# A field with its continuation lines, or else an empty line.
_FIELD = re.compile(
    r"^[ \t]{0,8}(original-recipient|final-recipient|action|status|diagnostic-code|disposition)[ \t]?:"
    r"(.*(?:\n[ \t]+(?![ \t]|[\w-]+-recipient:|action:|status:).+)*)|^[ \t]*$",
    re.MULTILINE | re.IGNORECASE,
)
_ACTIONS = {
    **dict.fromkeys(("failed", "failure", "error", "expired", "bounced"), Kind.BOUNCE),  # only the first is standard
    "delayed": Kind.DELAY,
    "delivered": Kind.DELIVERED,
    **dict.fromkeys(("relayed", "expanded", "deliverable"), Kind.OTHER),  # these prove nothing
}
_DISPOSITIONS = {
    **dict.fromkeys(("displayed", "processed", "dispatched", "deleted"), Kind.DELIVERED),
    "denied": Kind.OTHER,  # the recipient does not wish to say
}


def stated_fates(text: str, *, tells_of_failure: bool) -> list[Fate]:
    """`tells_of_failure` is what the report's text for people says."""
    fates = (_fate(fields, tells_of_failure) for fields in _groups(text))
    return list(dict.fromkeys(fate for fate in fates if fate))


def _groups(text: str) -> Iterator[dict[str, str]]:
    """The fields of each recipient. Servers leave out the empty line between groups, or put one after every field."""
    fields: dict[str, str] = {}
    for found in _FIELD.finditer(text):
        name = (found[1] or "").lower()
        is_whole = "final-recipient" in fields and fields.keys() & {"action", "disposition"}
        opens_next = name == "original-recipient" and list(fields)[-1:] != ["final-recipient"]
        if name in fields or (is_whole and (opens_next or not name)):
            yield fields
            fields = {}
        if name:
            fields[name] = " ".join(found[2].split())
    yield fields


def _fate(fields: dict[str, str], tells_of_failure: bool) -> Fate | None:
    named = (fields.get(name, "").rpartition(";")[2].strip(" <>") for name in ("original-recipient", "final-recipient"))
    addresses = tuple(dict.fromkeys(tidy(each) for each in named if each))
    action, status = fields.get("action", "").lower().partition(" ")[0], fields.get("status", "")
    if disposition := fields.get("disposition", "").lower():
        mode, _, what = (each.strip() for each in disposition.rpartition(";"))
        # A mailbox's filter that rejects a message says "deleted" too (RFC 5429), and only its text tells them apart.
        is_rejection = what == "deleted" and mode.startswith("automatic") and tells_of_failure
        kind, words = Kind.BOUNCE if is_rejection else _DISPOSITIONS.get(what), disposition
    else:
        kind = _ACTIONS.get(action) or (Kind.BOUNCE if status.startswith("5") else None)
        words = f"{action} {status} {fields.get('diagnostic-code', '')}"
    return Fate(kind, addresses, tidy(words), is_alias=action == "expanded") if kind and addresses else None
