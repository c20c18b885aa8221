from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from gateway.demo.samples import sample
from gateway.home import Home
from gateway.operations import deliveries
from gateway.outbound.accept import accept
from gateway.outbound.submission import Submission
from tests.support.gateway import ENCRYPTED, FORMS, PRIVATE, PUBLIC, TO_CFR, Gateway

FEED = "/api/v1/events"


def story(site, headers):
    return [
        (each["document"], each["kind"], each["state"]) for each in site.get(FEED, headers=headers).json()["events"]
    ]


def test_each_event_has_the_state_of_its_own_moment(gateway):
    document = gateway.send(PRIVATE)
    gateway.serve(), gateway.edo("withdraw", document)
    with gateway.site() as site:
        assert story(site, gateway.bearer("--role", "auditor")) == [
            (document, "accepted", "queued"),
            (document, "published", "published"),
            (document, "withdrawn", "withdrawn"),
        ]


def test_a_party_hears_only_of_its_own_documents_and_only_once_they_have_left(gateway):
    own = gateway.send(PRIVATE)
    gateway.send(PRIVATE, to="VOLGSBYT"), gateway.send(PUBLIC), gateway.edo("cancel", gateway.send(ENCRYPTED))
    gateway.serve()
    with gateway.site() as site:
        assert story(site, gateway.bearer("--party", "SEVERGEN")) == [(own, "published", "published")]


@pytest.mark.parametrize("few", [0, 10])
def test_a_submitter_hears_only_of_what_it_sent(gateway, monkeypatch, few):
    monkeypatch.setattr("gateway.operations.events._FEW_ENTRIES", few)
    gateway.send(TO_CFR)
    submitter = gateway.bearer("--role", "submitter")
    with gateway.site() as site:
        upload = {"files": {"file": ("a.xls", gateway.file().read_bytes())}, "data": {"form": TO_CFR}}
        own = site.post("/api/v1/documents", headers=submitter, **upload).json()["id"]
        assert story(site, submitter) == [(own, "accepted", "queued")]


def test_a_reader_misses_and_repeats_nothing_while_others_write(gateway):
    def write(writer):
        with closing(Home.open(gateway.path, "test")) as home:
            for number in range(8):
                content = sample(FORMS[TO_CFR], f"{writer}.{number}")
                deliveries.cancel(home, accept(home, Submission([content], f"{writer}-{number}.xls", TO_CFR)).id)

    auditor, seen, cursor = gateway.bearer("--role", "auditor"), [], ""
    with gateway.site() as site, ThreadPoolExecutor(3) as pool:
        writers = [pool.submit(write, each) for each in range(3)]
        while True:
            is_last = all(each.done() for each in writers)
            page = site.get(FEED, params={"after": cursor, "limit": 5}, headers=auditor).json()
            seen, cursor = seen + page["events"], page["next"]
            if is_last and not page["events"]:
                break
        assert [each.result() for each in writers] and len(seen) == 3 * 8 * 2
        assert seen == site.get(FEED, headers=auditor).json()["events"]


def test_a_cursor_from_before_a_restore_is_refused_and_skips_nothing_in_silence(gateway, tmp_path):
    auditor = gateway.bearer("--role", "auditor")
    gateway.edo("backup", tmp_path / "backup.tar", "--with-keys"), gateway.send()
    with gateway.site() as site:
        cursor = site.get(FEED, headers=auditor).json()["next"]
    (restored := Gateway(tmp_path / "restored")).edo("restore", tmp_path / "backup.tar")
    restored.edo("queue", "resume"), restored.send()
    with restored.site() as site:
        answer = site.get(FEED, params={"after": cursor}, headers=auditor)
    assert (answer.status_code, answer.json()["error"]["code"]) == (409, "unknown_cursor")
