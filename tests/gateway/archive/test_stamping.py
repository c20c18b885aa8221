import hashlib
from datetime import datetime

import pytest

from gateway.archive.proofs import records, renewal, stamping, trees
from gateway.archive.proofs.chains import Chains
from gateway.archive.proofs.items import all_items
from gateway.archive.proofs.keeper import ProofKeeper
from gateway.archive.proofs.records import Records
from gateway.errors import Refusal
from gateway.operations import proofs
from gateway.pki.trust import load_trust
from signing.ers.verification import verify_record
from tests.support import pki
from tests.support.archive_stamps import ClockedService, bouncy_castle
from tests.support.gateway import ENCRYPTED, PRIVATE, PUBLIC, authority


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """So that a few files make a tree of several blocks, stored by several transactions."""
    monkeypatch.setattr(trees, "BLOCK", 4), monkeypatch.setattr(records, "BLOCK", 4)
    monkeypatch.setattr(trees, "_ROWS_TO_A_WRITE", 5)


@pytest.fixture
def sent(gateway, clock):
    """Three documents that went out before any service was set."""
    ids = [gateway.send(form) for form in (ENCRYPTED, PRIVATE, PUBLIC)]
    gateway.serve()
    return ids


@pytest.fixture
def service(gateway, sent):
    with ClockedService(days=1000).serving(gateway) as service:
        yield service


def all_records(home):
    """Each file that should be covered, with its record."""
    with home.reading() as session:
        found = Records(session, Chains(session))
        return [(b"".join(each.read()), found.of(each.sha256)) for each in all_items(session, home.blobs)]


def stamps_in_each_record(gateway):
    """Verifies every record."""
    with gateway.home() as home, home.reading() as session:
        trust = load_trust(session)
        verdicts = [verify_record(record, [data], trust, home.clock.now()) for data, record in all_records(home)]
    assert verdicts and all(verdicts)
    return {len(each.stamps) for each in verdicts}


def until(answer):
    return datetime.fromisoformat(answer["provable_until"])


def provable(gateway):
    return {each["id"]: each["provable_until"] and until(each) for each in gateway.edo("audit", "retention")}


def keep(gateway):
    with gateway.home() as home:
        ProofKeeper(home)()


def test_one_request_covers_all_that_is_new_and_none_is_made_for_nothing(gateway, service):
    first = gateway.edo("archive", "stamp")
    assert (first["documents"], until(first), service.requests) == (3, service.ends, 1)
    assert (gateway.edo("archive", "stamp")["documents"], service.requests) == (0, 1)
    gateway.send(PRIVATE)
    assert gateway.edo("archive", "stamp")["documents"] == 1 and stamps_in_each_record(gateway) == {1}


def test_each_kind_of_renewal_takes_one_request_for_all_days(gateway, service, sent, clock):
    for _ in range(3):
        gateway.send(PRIVATE), gateway.edo("archive", "stamp")
    for count, options in enumerate([(), (), ("--rehash",), ()], start=2):
        clock.advance(days=900), service.replace_key(1000)
        before, answer = service.requests, gateway.edo("archive", "renew", *options)
        assert (answer["documents"], until(answer), service.requests - before) == (6, service.ends, 1)
        assert stamps_in_each_record(gateway) == {count}
    assert answer["digest"] == "sha512" and provable(gateway)[sent[2]] == service.ends
    assert gateway.refusal("archive", "renew", "--rehash")["code"] == "no_stronger_digest"


def test_bouncy_castle_verifies_our_records_after_both_kinds_of_renewal(make_gateway, suite, tmp_path):
    gateway, pairs = make_gateway(suite.name).set_up({"SEVERGEN": "participant"}), []
    other = "streebog256" if suite.name == "gost2012-512" else None
    steps = [["stamp"], ["stamp"], ["renew"], ["renew"], ["renew", "--rehash", *(["--digest", other] * bool(other))]]
    with ClockedService(suite.name).serving(gateway):
        for step in (*steps, ["renew"], ["renew"]):
            gateway.send(PRIVATE) if step == ["stamp"] else None
            gateway.edo("archive", *step)
            with gateway.home() as home:
                for data, record in all_records(home):
                    pairs += [gateway.write(f"{len(pairs)}.ers", record.encode()), gateway.write(f"{len(pairs)}", data)]
    *ours, wrong = bouncy_castle("verify", *pairs, pairs[-2], gateway.write("other", b"other"))
    assert set(ours) == {"ok"} and "not found" in wrong


@pytest.mark.parametrize("options", [("stamp",), ("renew",), ("renew", "--rehash")])
def test_a_run_that_dies_before_its_commit_changes_no_record(gateway, service, monkeypatch, options):
    gateway.edo("archive", "stamp"), gateway.send(PRIVATE)
    with gateway.home() as home:
        before = all_records(home)
        with monkeypatch.context() as dying, pytest.raises(ZeroDivisionError):
            dying.setattr(trees, "_abandoned_trees", lambda session: 1 / 0)
            gateway.run("archive", *options)
        assert all_records(home) == before
    gateway.edo("archive", *options), gateway.edo("archive", "stamp")
    assert stamps_in_each_record(gateway) <= {1, 2}
    assert gateway.sql("SELECT count(*) FROM proof_leaf") == gateway.sql("SELECT sum(leaves) FROM archive_stamp")


def test_a_rehash_that_a_renewal_overtakes_is_dropped(gateway, service, monkeypatch):
    gateway.edo("archive", "stamp")
    store = trees.NewTree.store

    def overtaken(tree, home, *arguments, **options):
        monkeypatch.setattr(trees.NewTree, "store", store)
        renewal.renew(home)
        store(tree, home, *arguments, **options)

    monkeypatch.setattr(trees.NewTree, "store", overtaken)
    assert gateway.refusal("archive", "renew", "--rehash")["code"] == "stamping_overtaken"
    assert stamps_in_each_record(gateway) == {2}


def test_destroying_a_document_leaves_the_records_of_its_neighbours_valid(gateway, service, clock):
    gateway.amend(PRIVATE, "--retention", "1 месяц")
    doomed = gateway.send(PRIVATE)
    gateway.serve()
    clock.advance(days=400)
    assert gateway.edo("archive", "purge", "--confirm")["documents"] == [doomed]
    assert gateway.edo("archive", "stamp")["documents"] == 0  # only the act is new
    assert gateway.edo("archive", "renew", "--rehash")["warnings"] == []
    assert stamps_in_each_record(gateway) == {2}


def test_a_file_that_is_damaged_at_a_rehash_keeps_its_old_record_alive(gateway, service, clock):
    gateway.edo("archive", "stamp"), gateway.edo("backup", backup := gateway.folder / "edo.tar")
    gateway.forge(gateway.stored_files()[0], b"rotten")
    assert "damaged or missing: 1" in gateway.edo("archive", "renew", "--rehash")["warnings"][0]
    clock.advance(days=900), service.replace_key(1000)
    gateway.edo("archive", "renew"), gateway.edo("archive", "repair", "--from", backup)
    clock.advance(days=900)
    gateway.edo("archive", "renew", "--rehash", "--digest", "sha512")
    assert stamps_in_each_record(gateway) == {3}


def test_a_signature_that_has_a_record_is_not_stamped_again(gateway, service, sent):
    gateway.edo("archive", "stamp"), gateway.serve()
    assert service.requests <= 2 and stamps_in_each_record(gateway) == {1}  # a checkpoint may be stamped
    assert gateway.sql("SELECT count(*) FROM signature WHERE awaits_stamp") == [(0,)]


def test_the_daemon_stamps_once_a_day_and_renews_only_when_it_is_due_and_helps(gateway, service, clock):
    gateway.serve(), gateway.send(PUBLIC), keep(gateway)
    assert len(gateway.edo("audit", "log", "--action", "proof.stamped")) == 1
    for days, service_days, stamps in ((1, None, {1}), (500, 1000, {1}), (400, 1, {1}), (1, 1000, {2})):
        clock.advance(days=days)
        service.replace_key(service_days) if service_days else None
        keep(gateway)
        assert stamps_in_each_record(gateway) == stamps


def test_an_alert_and_the_doctor_tell_of_a_proof_that_cannot_be_renewed(gateway, service, clock):
    keep(gateway)
    assert gateway.alerts() == []
    clock.advance(days=900)
    keep(gateway), keep(gateway)
    assert gateway.alerts() == ["proof_lapsing"] and "first proofs lapse" in gateway.run("doctor").output


def test_an_alert_tells_of_a_service_that_has_been_down_for_days(gateway, service, clock):
    keep(gateway)
    service.up = False
    for days, alerts in ((1, []), (3, ["proof_stamping_failed"])):
        clock.advance(days=days), gateway.send(PRIVATE)
        with pytest.raises(Refusal):
            keep(gateway)
        assert gateway.alerts() == alerts


def test_with_no_service_proof_lasts_as_long_as_the_certificate(gateway, sent, clock):
    (key,) = gateway.edo("key", "list")
    ends = datetime.fromisoformat(key["not_after"])
    assert provable(gateway) == {sent[0]: ends, sent[1]: ends, sent[2]: None}
    assert gateway.refusal("archive", "stamp")["code"] == "no_stamp_service"
    assert any(
        key["not_after"] in each["detail"] for each in gateway.edo("doctor")["checks"] if "stamp" in each["name"]
    )
    clock.advance(days=(ends - clock.now()).days - 50)
    keep(gateway)
    assert gateway.alerts() == ["proof_lapsing"]


def test_a_late_renewal_does_not_hide_the_lapse(gateway, service, sent, clock):
    gateway.edo("archive", "stamp")
    lapsed_at = service.ends
    clock.advance(days=1001), service.replace_key(1000)
    assert "renewed too late: 1" in gateway.edo("archive", "renew")["warnings"][0]
    assert provable(gateway)[sent[2]] == lapsed_at


def test_a_revoked_service_ends_the_proofs_that_rest_on_it(gateway, service, clock):
    gateway.edo("archive", "stamp")
    gateway.edo("trust", "add", gateway.write("ca.crl", pki.crl(authority("rsa").root, service.issued)))
    with gateway.home() as home:
        assert proofs.proof_status(home).provable_until < clock.now()
        assert renewal.renew(home, only_if_longer=True) == []  # the revoked service still answers


def test_renewing_again_and_again_does_not_lengthen_records_without_end(gateway, service, monkeypatch):
    monkeypatch.setattr(renewal, "_MOST_IDLE_STAMPS", 3)
    with gateway.home() as home:
        stamping.cover(home)
        assert [len(renewal.renew(home)) for _ in range(4)] == [1, 1, 0, 0]


@pytest.mark.parametrize(
    "change", ["DELETE FROM proof_leaf", f"UPDATE proof_leaf SET name = '{hashlib.sha256().hexdigest()}'"]
)
def test_audit_verify_notices_an_altered_tree(gateway, service, change):
    gateway.edo("archive", "stamp")
    gateway.sql(f"{change} WHERE position = 2")
    assert [each["code"] for each in gateway.edo("audit", "verify", status=1)["problems"]] == ["proof_damaged"]
