"""A form's columns as a person reads and types them."""

from collections.abc import Iterable

from formcatalog.columns import CHANNELS, columns_for
from formcatalog.forms import Form
from gateway.home import Home
from gateway.operations.groups import list_groups
from gateway.operations.roles import known_roles
from gateway.registry.schedule import load_schedule

_FLAGS = ("confirm", "encrypt", "xmldsig", "daily")


class Wording:
    """The regulator's wording, for the operator's own columns too. The operations on forms read it back unchanged."""

    def __init__(self, home: Home) -> None:
        self._columns = columns_for(known_roles(home))

    def title(self, column: str) -> str:
        return self._columns[column].titles[0]

    def cell(self, column: str, value: object) -> str:
        if isinstance(value, tuple):
            return ", ".join(value)
        return self._columns["confirm" if column in _FLAGS else column].wording(value)

    def cells(self, form: Form) -> dict[str, str]:
        return {name: self.cell(name, value) for name, value in form.as_dict().items() if name != "code"}


def column_choices(home: Home) -> dict[str, dict[str, str]]:
    """For each column that takes one of a few values: those values, each with what it is called."""
    roles = _self_named(titles[0] for titles in known_roles(home).titles.values())
    rules = {name: f"{name}: {rule.document}".rstrip(": ") for name, rule in sorted(load_schedule(home).rules.items())}
    return {
        "sender": roles,
        "recipient": roles,
        "channel": _self_named(wordings[0] for wordings in CHANNELS.values()),
        "deadline": rules,
        "update_deadline": rules,
        "expected": _self_named(each.name for each in list_groups(home)),
        **dict.fromkeys(_FLAGS, _self_named(("Нет", "Да"))),
    }


def _self_named(values: Iterable[str]) -> dict[str, str]:
    return {each: each for each in values}
