"""A relay that fails at random, in the ways after which a sender must try again."""

from collections import Counter

from tests.support.relay import DROP, Relay

_DROP_AFTER_TAKING = "drop after taking the message"


class FaultyRelay(Relay):
    def __init__(self, rng):
        super().__init__()
        self._rng, self.fault_share, self.faults = rng, 0, Counter()

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if fault := self._fault("450 4.2.0 Mailbox busy", DROP):
            return self._fail(server, fault)
        return await super().handle_RCPT(server, session, envelope, address, options)

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        fault = self._fault("451 4.3.0 Try later", "421 4.3.2 Shutting down", DROP, _DROP_AFTER_TAKING)
        if fault in (None, _DROP_AFTER_TAKING):
            taken = await super().handle_DATA(server, session, envelope)
        else:
            self.offered.append(envelope.original_content)
        return self._fail(server, fault) if fault else taken

    def _fault(self, *faults):
        return self._rng.choice(faults) if self._rng.random() < self.fault_share else None

    def _fail(self, server, fault):
        self.faults["4xx" if fault[0] == "4" else fault] += 1
        if fault[0] != "4" and server.transport:
            server.transport.abort()
        return fault
