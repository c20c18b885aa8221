"""The limits that hold for a whole message, however its parts are nested."""

from gateway.errors import Refusal
from gateway.settings import MIB

MAX_WRAPPINGS = 10  # signatures, envelopes, archives and attached messages, one inside another
MAX_PARTS = 1000
MAX_SIGNATURES_OF_A_FILE = 16
# A signature that states no digest must be tried against every file.
MAX_TRIALS = 20_000
# XMLDSig is checked on a tree, which takes hundreds of bytes for each tag. This holds until the sender is known.
MAX_TAGS_OF_A_STRANGER = 1_000_000
# A message that is signed and then encrypted is held three times: as the envelope, the signed entity and the file.
HELD_PER_UNPACKED = 4


def has_too_many_tags(xml: bytes) -> bool:
    """Attributes count as tags."""
    return xml.count(b"<") + (xml.count(b'"') + xml.count(b"'")) // 2 > MAX_TAGS_OF_A_STRANGER


class Budget:
    """Counts what is taken out of one message. What is known in advance is charged before it is taken out."""

    def __init__(self, most_mib: float) -> None:
        self._most_mib = most_mib
        self._parts = self._unpacked = self._held = self._trials = 0

    def charge_part(self, size: int) -> None:
        self._parts += 1
        self._held += size
        self.require_room_for(0)
        if self._held > HELD_PER_UNPACKED * self._most_mib * MIB:
            raise Refusal("too_large.opened", limit=HELD_PER_UNPACKED * self._most_mib)

    def charge_unpacking(self, size: int) -> None:
        self._unpacked += size
        if self._unpacked > self._most_mib * MIB:
            raise Refusal("too_large.unpacked", limit=self._most_mib)

    def charge_trial(self) -> None:
        self._trials += 1
        if self._trials > MAX_TRIALS:
            raise Refusal("too_large.trials", limit=MAX_TRIALS)

    def require_room_for(self, parts: int) -> None:
        if self._parts + parts > MAX_PARTS:
            raise Refusal("too_large.parts", limit=MAX_PARTS)
