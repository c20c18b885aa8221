"""Every table. Importing this package registers them all with SQLModel's metadata."""

from gateway.store.tables import (
    access,
    alerts,
    archive,
    deadlines,
    documents,
    inbound,
    journal,
    keys,
    markers,
    periodic,
    registry,
    trust,
)
from gateway.store.tables.base import Record

__all__ = [
    "access",
    "alerts",
    "archive",
    "deadlines",
    "documents",
    "inbound",
    "journal",
    "keys",
    "markers",
    "periodic",
    "record_models",
    "registry",
    "trust",
]


def record_models() -> list[type[Record]]:
    return Record.__subclasses__()
