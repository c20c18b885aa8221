"""Every table. Importing this package registers them all with SQLModel's metadata."""

from gateway.store.tables import alerts, deadlines, documents, inbound, journal, keys, registry

__all__ = ["alerts", "deadlines", "documents", "inbound", "journal", "keys", "registry"]
