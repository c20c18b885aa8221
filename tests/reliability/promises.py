"""What must hold for a home whose commands were killed."""

import re
import zipfile
from collections import Counter, defaultdict
from datetime import datetime

from signing.mail import smime
from tests.reliability.workload import SHORT_LIVED
from tests.support import pki
from tests.support.gateway import PRIVATE, eventually, holder

_SHORTEST_MONTH = 28


def assert_intact(workload):
    """`edo audit verify` passes. It may only ask that a purge which was cut short be run again."""
    problems = workload.edo("audit", "verify")["problems"]
    allowed = {"purge_unfinished"} if workload.is_purge_unfinished else set()
    assert {each["code"] for each in problems} <= allowed, problems


def finish_and_check(workload, relay):
    """Lets the gateway finish its work, and holds the result against all that it answered. Returns the counts."""
    assert_intact(workload)
    relay.fault_share = 0
    workload.day += 1  # every pause before a retry is over
    eventually(lambda: not workload.edo("serve", "--until-idle")["queued"])
    workload.edo("archive", "purge", "--confirm")
    workload.is_purge_unfinished = False
    workload.edo("archive", "stamp")
    assert_intact(workload)
    rows = workload.edo("audit", "receipts")
    _assert_none_is_lost(workload, rows)
    sent, received = ([each for each in rows if each["direction"] == way] for way in ("out", "in"))
    _assert_each_reached_its_recipient(workload, relay, sent)
    _assert_the_inbox_is_whole(workload, relay, received)
    destroyed = _assert_none_was_destroyed_early(workload, rows)
    _assert_records_verify(workload, [each for each in rows if each["id"] not in destroyed])
    counts = {"accepted": len(sent), "received": len(received), "destroyed": len(destroyed)}
    return Counter(counts, messages=len(relay.received), repeats=_count_repeats(relay))


def _assert_none_is_lost(workload, rows):
    offered, found = workload.outgoing | workload.incoming, {each["filename"]: each for each in rows}
    assert len(found) == len(rows), "a file was taken twice"
    assert {name for name, each in offered.items() if each.is_acknowledged} <= found.keys(), "a document is lost"
    for name, row in found.items():
        given = offered[name]
        assert (row["sha256"], row["form"], row["party"]) == (given.sha256, given.form, given.party)
        assert given.id in (None, row["id"])
        assert not {each["kind"] for each in row["evidence"]} & {"crashed", "failed", "answer_failed"}, row
    assert workload.edo("quarantine", "list") == []


def _assert_each_reached_its_recipient(workload, relay, rows):
    gateway, mails = workload.gateway, defaultdict(list)
    for mail in relay.received:
        mails[_header(mail.content, "X-EDO-Document")].append(mail)
    assert mails.keys() - {None} == {each["id"] for each in rows if each["form"] != PRIVATE}, "one never arrived"
    for row in rows:
        given = workload.outgoing[row["filename"]]
        assert row["state"] == ("published" if given.form == PRIVATE else "sent")
        for mail in mails[row["id"]]:
            opened = smime.unwrap(mail.content, holder(gateway.suite, given.party).identity, pki.policy(gateway.suite))
            assert mail.addresses == [gateway.address(given.party)], "one went to the wrong party"
            assert opened.verification.trusted and opened.entity.parts[1].content() == given.content


def _assert_the_inbox_is_whole(workload, relay, rows):
    for row in rows:
        folder = workload.gateway.path / "inbox" / row["form"] / row["party"] / row["id"]
        assert (folder / row["filename"]).read_bytes() == workload.incoming[row["filename"]].content
        assert "answered" in {each["kind"] for each in row["evidence"]}
    assert len({_header(each.content, "In-Reply-To") for each in relay.received} - {None}) == len(rows)


def _assert_none_was_destroyed_early(workload, rows):
    """Returns the ids of the destroyed."""
    entries = workload.edo("audit", "log", "--action", "document.destroyed")
    destroyed = {each["subject"]: datetime.fromisoformat(each["at"]) for each in entries}
    offered = workload.outgoing | workload.incoming
    stored = {each.name for each in workload.gateway.stored_files()}
    for row in rows:
        given = offered[row["filename"]]
        assert (given.sha256 in stored) == (row["id"] not in destroyed), row
        if row["id"] in destroyed:
            age = destroyed[row["id"]] - datetime.fromisoformat(row["accepted_at"])
            assert given.form in SHORT_LIVED and age.days >= _SHORTEST_MONTH, "one was destroyed inside its term"
            assert not given.is_held, "one was destroyed under a hold"
    assert sum(each["documents"] for each in workload.edo("archive", "acts")) == len(entries) == len(destroyed)
    return destroyed


def _assert_records_verify(workload, rows):
    """The oldest document has been through the most renewals, and the newest through the fewest."""
    for row in rows[:1] + rows[1:][-1:]:
        pack = workload.gateway.folder / f"{row['id']}.zip"
        workload.edo("audit", "export", row["id"], "--output", pack)
        with zipfile.ZipFile(pack) as archive:
            assert any(name.endswith(".ers") for name in archive.namelist())
        verdict = workload.edo("verify", pack)
        assert verdict["intact"] and verdict["trusted"], verdict


def _count_repeats(relay):
    """Every attempt at one document or receipt must be the same bytes, whether or not the relay took it."""
    first = {}
    for content in relay.offered:
        assert first.setdefault(_about(content), content) == content, "a repeat has other bytes"
    return len(relay.received) - len({_about(each.content) for each in relay.received})


def _about(content):
    return _header(content, "X-EDO-Document") or _header(content, "In-Reply-To")


def _header(content, name):
    found = re.search(rf"^{name}: (\S+)", content.partition(b"\r\n\r\n")[0].decode(), re.MULTILINE)
    return found and found[1]
