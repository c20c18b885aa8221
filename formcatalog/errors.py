"""The one error that this package raises, and the remarks that it returns."""

from collections.abc import Iterable


class CatalogError(Exception):
    """A failure with a stable `code` for programs and a `message` for people.

    The message is `template` with `values` put in. They are kept apart, so that a caller can translate the template.
    """

    def __init__(self, code: str, template: str, /, **values: object) -> None:
        super().__init__(code, template)
        self.code = code
        self.template = template
        self.values = values

    @property
    def message(self) -> str:
        words = {name: _as_words(value) for name, value in self.values.items()}
        return self.template.format(**words) if words else self.template

    def __str__(self) -> str:
        return self.message


class Remark(CatalogError):
    """A warning, or a phrase inside another message. It is translated like an error, but it is never raised."""

    def __init__(self, template: str, /, **values: object) -> None:
        super().__init__("remark", template, **values)


def quoted(texts: Iterable[str]) -> list[str]:
    """For a value that lists titles or cells."""
    return [f"«{each}»" for each in texts]


def _as_words(value: object) -> object:
    """Remarks in a list are joined by spaces, and anything else by commas."""
    if not isinstance(value, list | tuple):
        return value
    return (" " if value and isinstance(value[0], CatalogError) else ", ").join(map(str, value))
