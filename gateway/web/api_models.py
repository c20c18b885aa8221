"""The shapes of the API's answers, for its OpenAPI description. Later releases may add keys."""

from pydantic import BaseModel, ConfigDict, Field

from gateway.store.tables.documents import State


class _Open(BaseModel):
    model_config = ConfigDict(extra="allow")


class Evidence(_Open):
    kind: str
    at: str
    detail: str


class Delivery(_Open):
    party: str | None
    channel: str
    state: State
    evidence: list[Evidence]


class Document(_Open):
    id: str
    form: str
    filename: str
    sha256: str
    size: int
    period: str | None
    accepted_at: str
    deliveries: list[Delivery]


class Accepted(_Open):
    id: str
    duplicate: bool
    warnings: list[str]


class Event(_Open):
    cursor: str
    at: str
    document: str
    kind: str = Field(description="accepted, received, destroyed, or a kind of evidence such as sent or bounce.")
    state: State = Field(description="The state of the delivery just after the event.")


class Events(_Open):
    events: list[Event]
    next: str


class Cause(BaseModel):
    code: str = Field(description="As on the command line, such as unknown_form or wrong_format.")
    message: str


class Refused(BaseModel):
    error: Cause
