"""Moved to gateway.archive.packs.writing."""

from gateway.archive.packs.writing import write_pack

__all__ = ["write_pack"]
