"""A loopback SMTP server that can be told to misbehave."""

import asyncio

from gateway.demo.mailbox import Mailbox

DROP, STALL = "drop the line", "stall"


class Relay(Mailbox):
    def __init__(self):
        super().__init__()
        self.data_replies = []  # answers to the next DATA commands; afterwards 250
        self.rcpt_replies = {}  # address -> answers to its next RCPT commands
        self.offered = []  # every message, taken or not
        self.connections = set()
        self.before_reply = lambda: None
        self.hangs_up_after_each = False

    async def handle_RCPT(self, server, session, envelope, address, options):  # noqa: N802
        if self.rcpt_replies.get(address):
            return self.rcpt_replies[address].pop(0)
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.connections.add(session.peer)
        self.offered.append(envelope.original_content)
        self.before_reply()
        if self.hangs_up_after_each:
            asyncio.get_running_loop().call_soon(server.transport.close)
        if not self.data_replies:
            return await super().handle_DATA(server, session, envelope)
        reply = self.data_replies.pop(0)
        if reply == DROP:
            server.transport.abort()
        if reply == STALL:
            await asyncio.sleep(600)
        return reply
