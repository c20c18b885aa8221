"""Moved to gateway.archive.packs.checking."""

from gateway.archive.packs.checking import is_pack, verify_pack

__all__ = ["is_pack", "verify_pack"]
