"""Every place where a key can be."""

from gateway.pki.places.base import KeyPlace
from gateway.pki.places.command import CommandPlace
from gateway.pki.places.file import FilePlace
from gateway.pki.places.token import TokenPlace

# The file comes last, because any address that has no known scheme is a path.
PLACES: tuple[type[KeyPlace], ...] = (TokenPlace, CommandPlace, FilePlace)


def place_at(address: str) -> type[KeyPlace]:
    return next(each for each in PLACES if address.startswith(each.scheme))
