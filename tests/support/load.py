"""Many documents at once, and the check that each reached its own recipient."""

from collections import defaultdict

from signing.mail import smime
from tests.support import pki
from tests.support.gateway import ENCRYPTED, holder

PARTICIPANTS = ("SEVERGEN", "VOLGSBYT")


def manifest(gateway, count, name="manifest.csv"):
    rows = [f"{gateway.file().name},{ENCRYPTED},{PARTICIPANTS[number % 2]}\n" for number in range(count)]
    return gateway.write(name, "".join(["file,form,to\n", *rows]).encode())


def assert_each_got_its_own(gateway, relay, accepted):
    """`accepted` are the answers of `edo send`. Returns how many messages were repeats."""
    messages = defaultdict(list)
    for mail in relay.received:
        messages[mail.content.partition(b"X-EDO-Document: ")[2].split()[0].decode()].append(mail)
    assert messages.keys() == {each["id"] for each in accepted}
    for each in accepted:
        first, *repeats = messages[each["id"]]
        assert all(repeat == first for repeat in repeats) and first.addresses == [gateway.address(each["party"])]
        opened = smime.unwrap(first.content, holder(gateway.suite, each["party"]).identity, pki.policy(gateway.suite))
        assert opened.verification.trusted
        assert opened.entity.parts[1].content() == (gateway.folder / each["filename"]).read_bytes()
    return len(relay.received) - len(accepted)
