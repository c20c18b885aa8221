"""The one error this package raises."""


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
        return self.template.format(**self.values) if self.values else self.template

    def __str__(self) -> str:
        return self.message
