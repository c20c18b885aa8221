"""Every table. Importing this package registers them all with SQLModel's metadata."""

from gateway.store.tables import documents, journal, registry

__all__ = ["documents", "journal", "registry"]
