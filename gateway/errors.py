"""Refusals: failures that are explained to a person, with a stable code for programs."""

from formcatalog.errors import CatalogError
from signing.errors import SigningError


class Refusal(Exception):
    """The message names the cause and what to do."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message


AnyRefusal = Refusal | CatalogError | SigningError
REFUSALS = (Refusal, CatalogError, SigningError)
# Troubles of the store, which say nothing about the document and may pass.
PASSING = ("database_unavailable", "storage_unavailable")


def describe(refusal: AnyRefusal) -> dict[str, str]:
    return {"code": refusal.code, "message": refusal.message}
