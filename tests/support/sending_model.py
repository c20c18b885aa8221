"""What the sending side must do, in as little code as says it. It knows nothing of the gateway's tables.

Time is the number of the step in which something happened.
"""

from dataclasses import dataclass, field


@dataclass
class Party:
    addresses: list
    certificates: list  # in use, and not revoked
    active: bool = True


@dataclass
class Sending:
    """A message that reached the relay, or a publication."""

    message_id: str | None = None
    received_by: list = field(default_factory=list)  # the truth, which the gateway may not have learnt
    made_at: object = None
    retries: int = 0  # how many its document had had by then
    taken: dict = field(default_factory=dict)  # address -> when the gateway heard the relay take it
    bounced: set = field(default_factory=set)
    aliases: set = field(default_factory=set)
    arrivals: list = field(default_factory=list)  # when a report or a receipt showed that it arrived
    verdicts: set = field(default_factory=set)
    withdrawn: bool = False

    @property
    def proved_at(self):
        if self.withdrawn or self.verdicts == {"rejected"}:
            return None
        good = [at for address, at in self.taken.items() if address not in self.bounced - self.aliases]
        return min([*good, *self.arrivals], default=None)

    @property
    def was_turned_down(self):
        return self.withdrawn or self.verdicts == {"rejected"}


@dataclass(eq=False)
class Document:
    id: str
    form: str
    party: str
    sha256: str
    encrypted: bool
    editions: list  # shared by all the editions, oldest first
    sendings: dict = field(default_factory=dict)
    retries: int = 0

    def answer(self, message, verdict):
        """A rejection of a message since the last retry is one of all such messages."""
        message.verdicts.add(verdict)
        for each in self.sendings.values():
            if verdict == "rejected" and each.retries == message.retries == self.retries:
                each.verdicts.add(verdict)

    @property
    def proved_at(self):
        return min((each.proved_at for each in self.sendings.values() if each.proved_at), default=None)

    @property
    def later(self):
        return self.editions[self.editions.index(self) + 1 :]

    @property
    def replaces(self):
        """The edition that the recipient holds; failing that, the last that it turned down."""
        earlier = self.editions[: self.editions.index(self)]
        held = [each for each in earlier if each.proved_at]
        seen = [each for each in earlier if any(one.was_turned_down for one in each.sendings.values())]
        return (held or seen)[-1].id if held or seen else None
