"""Private keys, wherever they are kept. docs/python.md offers `load_identity` under this path."""

from signing.keys.identity import Identity, load_identity

__all__ = ["Identity", "load_identity"]
