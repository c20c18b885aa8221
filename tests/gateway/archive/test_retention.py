import shutil
from datetime import date
from itertools import count
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from gateway.archive import purge
from gateway.archive.integrity import verify_archive
from gateway.archive.retention import Question, Status
from gateway.documents.search import Search
from gateway.home import Home
from gateway.operations import contracts, deliveries, holds
from gateway.operations.retention import retention_rows, retention_summary
from gateway.outbound.accept import accept
from gateway.outbound.submission import Submission
from gateway.store.blobs import Blobs
from tests.support.gateway import ENCRYPTED, PRIVATE, PUBLIC, TO_CFR

BY_CONTRACT = "3 года с даты прекращения договора"


@pytest.fixture
def gateway(gateway):
    for form, term in {ENCRYPTED: "3 года", TO_CFR: BY_CONTRACT, PRIVATE: "6 месяцев"}.items():
        gateway.amend(form, "--retention", term)
    return gateway


def standing(gateway, document_id, *options):
    (row,) = (each for each in gateway.edo("audit", "retention", *options) if each["id"] == document_id)
    return row["retain_until"], row["status"]


def ids(gateway, *line):
    return {each["id"] for each in gateway.edo("audit", *line)}


@pytest.mark.parametrize(
    ("accepted", "form", "until", "gone"),
    [
        ("2028-02-29 00:30", ENCRYPTED, "2031-02-28", "2031-03-01"),  # still 28 February in UTC
        ("2027-08-31 23:30", PRIVATE, "2028-02-29", "2028-03-01"),
        ("2027-12-31 12:00", PRIVATE, "2028-06-30", "2028-07-01"),
    ],
)
def test_a_term_ends_on_the_same_date_or_the_months_last(gateway, clock, accepted, form, until, gone):
    clock.set(accepted)
    document_id = gateway.send(form)
    gateway.serve()
    gateway.edo("form", "amend", form, "--from", accepted[:10], "--retention", "1 месяц")
    assert standing(gateway, document_id, "--on", until) == (until, "retained")
    assert standing(gateway, document_id, "--on", gone) == (until, "expired")
    assert ids(gateway, "retention", "--expires", f"{until}..{until}") == {document_id}
    clock.set(f"{until} 23:59")
    assert gateway.edo("archive", "purge", "--confirm")["documents"] == []
    clock.set(f"{gone} 00:01")
    assert gateway.edo("archive", "purge")["documents"] == [document_id]


def test_a_term_may_run_from_the_new_year(gateway, clock):
    clock.set("2027-03-05 12:00")
    gateway.configure("archive", count_from_next_year=True)
    assert standing(gateway, gateway.send(ENCRYPTED))[0] == "2030-12-31"


def test_the_last_contract_to_end_counts(gateway, clock):
    clock.set("2027-03-05 12:00")
    linked, bare = gateway.send(TO_CFR, "--contract", "A", "--contract", "Д-2"), gateway.send(TO_CFR)
    gateway.edo("contract", "terminate", "A", "--on", "2020-01-01")
    assert standing(gateway, linked) == standing(gateway, bare) == (None, "open")
    assert ids(gateway, "retention", "--unlinked") == {bare}
    gateway.edo("contract", "link", "A", "--document", bare)
    assert standing(gateway, bare) == ("2030-03-05", "retained")  # never from before it was accepted
    table = gateway.write("ends.csv", "Договор;Дата прекращения\nД-2;30.06.2029\n".encode("cp1251"))
    assert gateway.edo("contract", "import", table)["added"] == ["Д-2"]
    assert standing(gateway, linked) == ("2032-06-30", "retained")
    assert ids(gateway, "retention", "--on", "2032-02-01", "--expires", "next-quarter") == {linked}
    assert ids(gateway, "receipts", "--contract", "Д-2") == {linked}
    gateway.edo("contract", "reopen", "Д-2")
    assert standing(gateway, linked) == (None, "open")
    assert (
        "row 3"
        in gateway.refusal("contract", "import", gateway.write("x.csv", b"contract,on\nA,01.01.2030\nB,soon"))[
            "message"
        ]
    )


def test_the_site_stops_offering_what_the_archive_keeps(gateway, clock):
    gateway.amend(PUBLIC, "--site-access", "6 месяцев", "--retention", "5 лет")
    url = f"/api/v1/documents/{gateway.send(PUBLIC)}/content"
    gateway.serve()
    with gateway.site() as site:
        assert site.get(url).status_code == 200
        clock.advance(days=190)
        assert site.get(url).status_code == 401
        assert site.get(url, headers=gateway.bearer("--role", "auditor")).status_code == 200


def test_a_purge_leaves_a_signed_act_and_what_is_shared_queued_or_held(gateway, clock):
    shared = gateway.file(name="<b>отчет.xls")
    doomed, held = gateway.send(ENCRYPTED, file=shared), gateway.send(ENCRYPTED, to="VOLGSBYT")
    gateway.send(TO_CFR, file=shared)
    gateway.serve()
    gateway.send(ENCRYPTED)
    gateway.edo("hold", "add", "--party", "VOLGSBYT", "--reason", "Дело А40-1")
    clock.advance(days=1100)
    before = set(gateway.stored_files())
    assert gateway.edo("archive", "purge")["documents"] == [doomed] and set(gateway.stored_files()) == before

    done = gateway.edo("archive", "purge", "--confirm")
    assert done["documents"] == [doomed] and len(before - set(gateway.stored_files())) == 1  # its sealed message
    act = Path(done["act"]).read_text()
    assert (
        doomed in act and held not in act and "&lt;b&gt;отчет" in act and gateway.edo("verify", done["act"])["trusted"]
    )
    assert ids(gateway, "retention", "--status", "destroyed") == {doomed}
    assert gateway.refusal("hold", "add", "--document", doomed, "--reason", "late")["code"] == "destroyed"
    assert gateway.refusal("retry", doomed)["code"] == "destroyed"


def test_a_crash_is_finished_by_the_next_run_and_a_hold_still_wins(gateway, clock, monkeypatch):
    sent = [gateway.send(ENCRYPTED) for _ in range(3)]
    gateway.serve()
    clock.advance(days=1100)
    remove = Blobs.remove
    with monkeypatch.context() as dying, pytest.raises(ZeroDivisionError):
        dying.setattr(Blobs, "remove", lambda self, digests: remove(self, digests[:1]) or 1 / 0)
        gateway.run("archive", "purge", "--confirm")
    (problem,) = gateway.edo("audit", "verify", status=1)["problems"]
    assert problem["code"] == "purge_unfinished"
    spared = next(each for each in sent if each != problem["subject"])
    gateway.edo("hold", "add", "--document", spared, "--reason", "in the nick of time")
    assert set(gateway.edo("archive", "purge", "--confirm")["documents"]) == set(sent) - {spared}
    assert len(gateway.edo("archive", "acts")) == 1 and len(gateway.stored_files()) == 3


@pytest.mark.sqlite
def test_nothing_inside_its_term_or_under_a_hold_is_ever_destroyed(gateway, clock, tmp_path):
    runs, destroyed = count(), []
    targets = [("party", "SEVERGEN"), ("form", TO_CFR), ("contract", "A"), ("contract", "B")]
    months = {ENCRYPTED: 36, TO_CFR: 36, PRIVATE: 6}

    class Archive(RuleBasedStateMachine):
        """The model counts months on its own, with none of the product's date code."""

        def __init__(self):
            super().__init__()
            clock.set("2027-01-31 12:00")
            self.home = Home.open(shutil.copytree(gateway.path, tmp_path / f"run-{next(runs)}"), "test")
            self.documents, self.ends, self.holds, self.queued = {}, {}, {}, set()

        @rule(
            form=st.sampled_from(sorted(months)),
            content=st.integers(0, 2),
            linked=st.sets(st.sampled_from("AB")),
            settle=st.integers(0, 4),
        )
        def send(self, form, content, linked, settle):
            clock.advance(days=1)
            party = "CFR" if form == TO_CFR else "SEVERGEN"
            accepted = accept(
                self.home,
                Submission(
                    [b"<html><table>%d</table></html>" % content], "a.xls", form, party, contracts=tuple(linked)
                ),
            )
            self.documents[accepted.id] = (form, party, linked, self.home.clock.today())
            deliveries.cancel(self.home, accepted.id) if settle else self.queued.add(accepted.id)

        @initialize()
        def start_with_one_of_each_term(self):
            for form in months:
                self.send(form, 0, {"A"}, True)

        @rule(contract=st.sampled_from("AB"), day=st.none() | st.dates(date(2026, 1, 1), date(2031, 1, 1)))
        def terminate(self, contract, day):
            contracts.terminate(self.home, contract, day)
            self.ends[contract] = day

        @rule(data=st.data())
        def hold(self, data):
            choices = targets + [("document", each) for each in self.documents]
            target = choices[data.draw(st.integers(0, len(choices) - 1))]
            self.holds[holds.add_hold(self.home, *target, "case").result.id] = target

        @precondition(lambda self: self.holds)
        @rule()
        def release(self):
            holds.release_hold(self.home, self.holds.popitem()[0])

        @rule(days=st.sampled_from([1, 180, 182, 600, 1095]))
        def wait_and_purge(self, days):
            if self.home.clock.today().year < 2040:
                clock.advance(days=days)
            today = self.home.clock.today()
            expected = {each: self.status(each, today) for each in self.documents}
            for status in set(Status) - {Status.DESTROYED}:
                found = {row.id: row.status for row in retention_rows(self.home, Search(), Question(today, status))}
                assert found == {each: status for each in expected if expected[each] == status}
            assert sum(row.documents for row in retention_summary(self.home, Search(), Question(today))) == len(
                expected
            )
            purge.purge(self.home, Search())
            for each in [each for each in expected if expected[each] == "expired" and each not in self.queued]:
                destroyed.append(self.documents.pop(each))
            assert {row.id for row in retention_rows(self.home, Search(), Question(today))} == set(self.documents)

        def status(self, document_id, today):
            form, party, linked, start = self.documents[document_id]
            covered = {
                ("document", document_id),
                ("form", form),
                ("party", party),
                *(("contract", each) for each in linked),
            }
            if covered & set(self.holds.values()):
                return "held"
            if form == TO_CFR:
                if not (linked and all(map(self.ends.get, linked))):
                    return "open"
                start = max(start, *map(self.ends.get, linked))
            return (
                "expired"
                if (today.year * 12 + today.month, today.day)
                > (start.year * 12 + start.month + months[form], start.day)
                else "retained"
            )

        def teardown(self):
            self.wait_and_purge(1095)
            assert verify_archive(self.home).problems == []  # so every retained document has its files
            self.home.close()

    run_state_machine_as_test(Archive, settings=settings(max_examples=8, stateful_step_count=20))
    assert destroyed


def test_a_purge_refuses_an_empty_filter_and_a_home_that_was_tampered_with(gateway, clock):
    gateway.edo("hold", "add", "--document", gateway.send(ENCRYPTED), "--reason", "case")
    gateway.serve()
    clock.advance(days=1100)
    gateway.sql("DELETE FROM hold")
    assert gateway.run("archive", "purge", "--confirm", "--party", "").exit_code == 2
    assert gateway.refusal("archive", "purge", "--confirm")["code"] == "not_intact" and len(gateway.stored_files()) == 2


def test_an_act_is_not_signed_while_another_purge_adds_to_it(gateway, clock, monkeypatch):
    first = gateway.send(PRIVATE)
    gateway.send(ENCRYPTED), gateway.serve()
    clock.advance(days=1100)
    close = purge._close_act

    def overtaken(home, signer):
        purge._mark(home, [first])
        return close(home, signer)

    with monkeypatch.context() as racing:
        racing.setattr(purge, "_close_act", overtaken)
        assert gateway.refusal("archive", "purge", "--confirm", "--form", ENCRYPTED)["code"] == "purge_running"
    assert len(gateway.edo("archive", "purge", "--confirm")["documents"]) == 2
