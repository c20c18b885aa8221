"""Random nestings and random damage. NESTINGS and MUTATIONS in the environment ask for a longer run."""

import os
import random

from gateway.operations.receiving import receive
from tests.support import wrapping as w
from tests.support.office import document

NESTINGS, MUTATIONS = int(os.environ.get("NESTINGS", 25)), int(os.environ.get("MUTATIONS", 80))


class Sender:
    """Builds a message from the outside in, and notes by the rule which files a party vouches for."""

    def __init__(self, seed):
        self.random, self.vouched, self._seed, self._count = random.Random(seed), [], seed, 0

    def entity(self, depth, signer=None):
        """`signer` made the nearest signature around it."""
        pick = self.random.choice
        match pick(["files", "signed", "signed", "encrypted", "forwarded", "footer"]) if depth else "files":
            case "signed":
                who = self._signer()
                return pick([w.signed, w.signed_opaquely])(self.entity(depth - 1, who), who)
            case "encrypted":
                return w.encrypted(self.entity(depth - 1, signer))
            case "forwarded":
                return w.forwarded(self.entity(depth - 1, signer))
            case "footer":
                return w.multipart(self.entity(depth - 1, signer), w.TEXT, w.attachment("logo.png", w.LOGO))
        return w.carrying(self.files(depth, signer))

    def files(self, depth, signer):
        files = [each for _ in range(self.random.randint(1, 2)) for each in self._thing(depth, signer)]
        return self.random.sample(files, len(files))

    def _thing(self, depth, signer):
        name, who = self._name(), self._signer()
        match self.random.choice(["file", "file", "zip", "signed zip", "winmail", "enc", "eml"]) if depth else "file":
            case "zip":
                return [(name, w.zipped(self.files(depth - 1, signer)))]
            case "signed zip":
                return w.pair(name, w.zipped(self.files(depth - 1, who)), who)
            case "winmail":
                return [(name, w.winmail(self.files(depth - 1, signer), in_properties=self.random.random() < 0.5))]
            case "enc":
                return [(f"{each}.enc", w.envelope(data)) for each, data in self.files(depth - 1, signer)]
            case "eml":
                return [(name, w.mail(self.entity(depth - 1, signer)))]
        return self._file(signer, who)

    def _file(self, signer, who):
        name, pick = f"IN_METER_{self._name()}.xml", self.random.choice
        data, how = document(f"{self._seed}{name}"), pick(["bare", "detached", "detached", "attached", "altered"])
        if how != "altered" and (signer if how == "bare" else who) == "SEVERGEN":
            self.vouched.append((name, data))
        if how == "bare":
            return [(name, data)]
        signed = data + b" " if how == "altered" else data
        signature = w.signature(signed, who, attached=how == "attached", certificates=pick([True, True, False]))
        signature = pick([signature, w.armored(signature), w.armored(signature, b"", b"")])
        return [(name, data)] * (how != "attached") + [(name + pick([".sig", ".sgn", ".p7s"]), signature)]

    def _signer(self):
        return self.random.choice(["SEVERGEN", "SEVERGEN", "STRANGER"])

    def _name(self):
        self._count += 1
        return f"n{self._count}"


def damaged(data, rng):
    changed = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at, length = rng.randrange(len(changed) + 1), rng.choice([1, 1, 1, 0, 4, 60, len(changed)])
        source = rng.randrange(len(data))
        put = rng.choice([rng.randbytes(1), rng.randbytes(1), b"", b"=", b"\r\n", b"\xff" * 4, data[source:][:80]])
        changed[at : at + length] = put
    return bytes(changed)


def test_exactly_the_vouched_bytes_reach_the_inbox(common):
    accepted = 0
    with common.home() as home:
        for seed in range(NESTINGS):
            sender = Sender(seed)
            handled = receive(home, [w.mail(sender.entity(depth=4))])
            assert common.collect() == sorted(sender.vouched), (seed, handled)
            accepted += len(sender.vouched)
    assert accepted > NESTINGS / 2


def test_a_damaged_message_or_archive_gets_a_verdict_and_no_other_bytes_are_accepted(common):
    packers = [w.zipped, lambda files: w.zipped(files, method=0), w.winmail, w.carrying]
    outcomes = set()
    with common.home() as home:
        for seed in range(MUTATIONS):
            sender = Sender(f"damaged {seed}")
            rng = sender.random
            if seed % 2:
                message = damaged(w.mail(sender.entity(depth=2)), rng)
            else:
                message = w.carrying([("a", damaged(rng.choice(packers)(sender.files(1, None)), rng))])
            handled = receive(home, [message])
            assert "internal_error" not in [each.code for each in handled.items], (seed, handled)
            assert {data for _, data in common.collect()} <= {data for _, data in sender.vouched}, seed
            outcomes.add(handled.message.status)
    assert outcomes == {"handled", "quarantined"}
