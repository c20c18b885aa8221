import re
import zipfile
from datetime import datetime, timedelta

import pytest

from gateway.archive.proofs.keeper import ProofKeeper
from signing.pki.trust import read_trust_file
from tests.support import pki
from tests.support.archive_stamps import ClockedService
from tests.support.gateway import ENCRYPTED, PRIVATE, SCOPE, TO_CFR, authority, holder
from tests.support.packs import Pack


def load_crl(gateway, *revoked, **options):
    gateway.edo("trust", "add", gateway.write("ca.crl", pki.crl(authority(gateway.suite).root, *revoked, **options)))


def confirm(gateway, relay, *options, pair=None):
    mail = next(each for each in relay.received if each.addresses == [gateway.address("SEVERGEN")])
    certificate, key = pair or gateway.pair("SEVERGEN")
    message = gateway.write("m.eml", mail.content)
    gateway.edo(
        "receive", gateway.edo("receipt", "make", message, "--cert", certificate, "--key", key, *options)["output"]
    )
    return mail


def for_a_year(gateway, clock, name):
    valid = (clock.now() - timedelta(days=1), clock.now() + timedelta(days=365))
    return authority("rsa").issue(name, [SCOPE], valid=valid).save(gateway.folder, name)


def take_new_key(gateway, clock):
    certificate, key = for_a_year(gateway, clock, f"ATS {clock.now():%Y}")
    gateway.edo("key", "add", "--cert", certificate, "--key", key)


@pytest.fixture
def yearly(gateway, clock):
    """A gateway whose only signing key lasts a year."""
    gateway.edo("key", "retire", gateway.edo("key", "list")[0]["id"])
    take_new_key(gateway, clock)
    return gateway


def test_a_pack_checks_with_openssl_alone_and_tells_of_nobody_else(make_gateway, relay, suite, tmp_path):
    gateway = make_gateway(suite.name).set_up()
    load_crl(gateway)
    file = gateway.file(name="Отчет 'за'  $(январь) [1].xls")
    with pki.StampService(suite.name, tmp_path).listening() as address:
        gateway.configure("timestamp", url=address)
        document_id, other = gateway.send(ENCRYPTED, file=file), gateway.send(ENCRYPTED, to="VOLGSBYT")
        gateway.serve()
        mail = confirm(gateway, relay)
        gateway.edo("archive", "stamp")
        pack = Pack(gateway, document_id)
    members = pack.members
    assert (members[f"document/{file.name}"], members["sent/1.eml"]) == (file.read_bytes(), mail.content)
    assert {"received/1-receipt.eml", "crls.pem", "form.json", "journal.jsonl", "stamp/token.der"} < members.keys()
    recorded = {re.fullmatch(r"proof/\d+-(.*)\.ers", name)[1] for name in members if name.startswith("proof/")}
    assert {file.name, f"{file.name}.sig", "1.eml", "1-receipt.eml", "receipt.xml", "receipt.xml.sig"} < recorded
    assert {".cer", ".crl"} < {name[-4:] for name in recorded}
    secrets = (other.encode(), b"VOLGSBYT", holder(suite.name, "VOLGSBYT").certificate.pem)
    assert not any(secret in data for secret in secrets for data in members.values())
    assert pack.script() == (0, "OK")
    verdict = pack.verdict()
    assert {each["name"] for each in verdict["signers"]} == {"ATS", "SEVERGEN"} and verdict["warnings"] == []
    signed = {(each["file"], each["name"]) for each in verdict["signers"]}
    assert {("manifest.sha256", "ATS"), (f"document/{file.name}", "ATS")} < signed


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("form.json", b"{}", "ALTERED: form.json"),
        ("form.json", None, "MISSING: form.json"),
        ("document/.hidden", b"", "ADDED: document/.hidden"),
        ("*", b"", "ADDED: *"),
        ("manifest.sha256", b"", "ADDED"),
    ],
)
def test_both_checks_notice_a_file_that_was_altered_removed_or_added(gateway, name, data, words):
    pack = Pack(gateway, gateway.send(TO_CFR))
    (pack.folder / name).unlink() if data is None else (pack.folder / name).write_bytes(data)
    status, said = pack.script()
    assert status == 1 and words in said
    with zipfile.ZipFile(pack.path, "w") as archive:
        for each, content in (pack.members | {name: data}).items():
            archive.writestr(each, content) if content is not None else None
    assert pack.verdict(status=1)["intact"] is False


@pytest.mark.parametrize("lacking", ["CRL", "root"])
def test_the_script_does_not_say_ok_when_it_skipped_a_check_of_trust(gateway, lacking):
    document_id = gateway.send(TO_CFR)
    gateway.serve()
    if lacking == "root":
        gateway.edo("trust", "remove", gateway.edo("trust", "list")[0]["id"])
    status, said = Pack(gateway, document_id).script()
    assert status == 0 and f"has no {lacking}" in said and "NOT fully checked" in said and "OK" not in said.split()


@pytest.mark.parametrize(("since", "status", "words"), [(-1, 1, "REVOKED"), (1, 0, "was revoked later")])
def test_both_checks_apply_the_crls_of_the_pack(gateway, relay, since, status, words):
    document_id = gateway.send(ENCRYPTED)
    gateway.serve(), confirm(gateway, relay)
    load_crl(gateway, holder("rsa", "SEVERGEN"), since=since)
    pack = Pack(gateway, document_id)
    assert pack.script()[0] == status and words in pack.script()[1]
    assert pack.verdict(status)["code"] == ("revoked" if status else None)


def test_a_pack_holds_no_crl_that_is_kept_for_another_party(gateway):
    ended = authority("rsa").issue("VOLGSBYT", [SCOPE], valid=(pki.days(-100), pki.days(-2)))
    gateway.edo("party", "update", "VOLGSBYT", "--cert", ended.save(gateway.folder, "ended")[0])
    load_crl(gateway, issued=-3), load_crl(gateway, issued=-1)
    assert sum(each["kind"] == "crl" for each in gateway.edo("trust", "list")) == 2
    (crl,) = read_trust_file(Pack(gateway, gateway.send(TO_CFR)).members["crls.pem"])[1]
    assert crl.issued_at > pki.days(-2)


def test_the_pack_of_a_destroyed_document_keeps_its_signature(gateway, clock):
    gateway.amend(PRIVATE, "--retention", "1 месяц")
    document_id = gateway.send(PRIVATE, file=gateway.file(PRIVATE, "a.xls"))
    gateway.serve()
    signature = Pack(gateway, document_id).members["document/a.xls.sig"]
    clock.advance(days=40)
    gateway.edo("archive", "purge", "--confirm")
    pack = Pack(gateway, document_id)
    assert pack.members["document/a.xls.sig"] == signature and "document/a.xls" not in pack.members
    assert any("was destroyed" in each for each in pack.verdict()["warnings"]) and "файл уничтожен" in pack.prose()


def test_the_protocol_is_in_russian_and_says_what_each_piece_of_evidence_proves(gateway, relay):
    relay.rcpt_replies = {gateway.address("SEVERGEN"): ["550 no such user"]}
    document_id = gateway.send(ENCRYPTED)
    gateway.serve(), gateway.edo("retry", document_id, "--reason", "<b>адрес исправлен"), gateway.serve()
    confirm(gateway, relay, "--reject", "не тот месяц")
    pack = Pack(gateway, document_id)
    prose, page = pack.prose(), pack.members["protocol.html"].decode()
    assert all(each in page for each in ("550 no such user", "&lt;b&gt;адрес исправлен", "не тот месяц"))
    assert all(each in prose for each in ("ООО «SEVERGEN»", "получатель отклонил документ", "Обоснованности отказа"))
    names = re.sub(r"\S+@\S+|пользователь \S+|Excel|xls", "", prose)
    assert re.findall("[a-z]{2,}", names) == []


def test_a_stamp_that_came_after_the_certificate_ended_spoils_nothing_even_once_it_lapses(yearly, clock):
    document_id = yearly.send(TO_CFR)
    yearly.serve()
    assert any("only on the gateway's own clock" in each for each in Pack(yearly, document_id).verdict()["warnings"])
    clock.advance(days=400), take_new_key(yearly, clock)
    with ClockedService(days=100).serving(yearly) as service:
        yearly.serve()
        service.up = False
        for days in (0, 200):
            clock.advance(days=days)
            pack = Pack(yearly, document_id)
            assert any("rests on a clock alone" in each for each in pack.verdict()["warnings"])
            assert "подтверждают только часы шлюза" in pack.prose()


def test_a_signature_is_not_trusted_on_the_word_of_its_expired_stamp(yearly, clock):
    with ClockedService(days=500).serving(yearly) as service:
        document_id = yearly.send(TO_CFR)
        yearly.serve()
        yearly.sql("DELETE FROM proof_leaf")  # as in a home of the first release
        clock.advance(days=600), take_new_key(yearly, clock), service.replace_key(500)
        assert Pack(yearly, document_id).verdict(status=1)["code"] == "proof_lapsed"


@pytest.mark.parametrize("renewals", [2, 1])
def test_a_first_day_document_and_its_receipt_are_provable_after_15_years_only_if_always_renewed(
    yearly, relay, clock, renewals
):
    gateway, began = yearly, clock.now()
    pair = for_a_year(gateway, clock, "SEVERGEN 1")
    gateway.edo("party", "update", "SEVERGEN", "--cert", pair[0])
    gateway.edo("party", "update", "SEVERGEN", "--retire-cert", holder("rsa", "SEVERGEN").certificate.fingerprint[:12])
    gateway.amend(ENCRYPTED, "--retention", "15 лет")
    document_id = gateway.send(ENCRYPTED)
    gateway.serve(), confirm(gateway, relay, pair=pair)
    with ClockedService(days=5 * 365 + 100).serving(gateway) as service, gateway.home() as home:
        keeper = ProofKeeper(home)
        for year in range(15):
            if year in (5, 10):
                service.replace_key(5 * 365 + 100)
            if year == 7:
                assert gateway.edo("archive", "renew", "--rehash")["digest"] == "sha512"
            if not (year == 10 and renewals == 1):
                keeper()
            clock.advance(days=365)
        take_new_key(gateway, clock)
        pack = Pack(gateway, document_id)
    (row,) = gateway.edo("audit", "retention")
    if renewals == 1:
        verdict = pack.verdict(status=1)
        assert (verdict["intact"], verdict["code"]) == (True, "proof_lapsed") and "has lapsed" in verdict["reason"]
        assert (
            datetime.fromisoformat(row["provable_until"]) < clock.now() and "не была поставлена вовремя" in pack.prose()
        )
        return
    verdict = pack.verdict()
    assert {"SEVERGEN 1", f"ATS {began:%Y}"} < {each["name"] for each in verdict["signers"]}
    assert not any("clock" in each for each in verdict["warnings"])
    assert datetime.fromisoformat(verdict["provable_until"]) == service.ends
    assert row["provable_until"] == verdict["provable_until"]


def test_a_member_that_stands_twice_in_the_zip_is_noticed(gateway):
    pack = Pack(gateway, gateway.send(TO_CFR))
    with zipfile.ZipFile(pack.path, "w") as archive, pytest.warns(UserWarning, match="Duplicate"):
        for name, content in [("form.json", b"what some programs would unpack"), *pack.members.items()]:
            archive.writestr(name, content)
    assert "form.json was added" in pack.verdict(status=1)["reason"]


def test_a_document_that_was_signed_again_keeps_both_signatures_with_their_records(yearly, relay, clock):
    relay.rcpt_replies = {yearly.address("CFR"): ["550 no"]}
    with ClockedService().serving(yearly):
        document_id = yearly.send(TO_CFR, file=yearly.file(TO_CFR, "a.xls"))
        yearly.serve()
        clock.advance(days=400), take_new_key(yearly, clock)
        yearly.edo("retry", document_id), yearly.serve()
        pack = Pack(yearly, document_id)
    assert pack.members["earlier/1/a.xls.sig"] != pack.members["document/a.xls.sig"]
    assert sum(name.endswith("a.xls.sig.ers") for name in pack.members) == 2 and pack.verdict()["trusted"]
