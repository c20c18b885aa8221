from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import pytest

from formcatalog.catalog import Revision
from gateway.clock import MOSCOW
from gateway.errors import Refusal
from gateway.outbound.accept import accept
from gateway.outbound.submission import Submission
from gateway.registry.catalog import add_revisions
from tests.support.gateway import ENCRYPTED, FORMS, PRIVATE, PUBLIC, SCOPE, TO_CFR, authority, holder

NOW = datetime.now(UTC)


def refused(gateway, *options, file=None):
    error = gateway.refusal("send", file or gateway.file(), *options)
    assert gateway.edo("audit", "receipts") == [] and gateway.stored_files() == []
    return error


@pytest.mark.parametrize(
    ("options", "code", "words"),
    [
        (["--form", "NO_SUCH"], "unknown_form", "NO_SUCH"),
        (["--form", "REESTR_DPM_NOTICE", "--to", "SEVERGEN"], "form_not_in_force", "retired on 2018-10-01"),
        (["--form", "DPMH_REESTR_FINE_LIAB_PART", "--to", "SEVERGEN"], "wrong_format", "takes rar files"),
        (["--form", ENCRYPTED, "--to", "NOBODY"], "unknown_party", "NOBODY"),
        (["--form", ENCRYPTED, "--to", "CFR"], "wrong_recipient", "CFR has the role cfr"),
        (["--form", ENCRYPTED], "wrong_recipient", "--to"),
        (["--form", TO_CFR, "--name", "a\nBcc: x@y.example"], "bad_filename", "line break"),
        (["--form", TO_CFR, "--name", "../../a.xls"], "bad_filename", "is a path"),
    ],
)
def test_a_refusal_names_its_cause_and_stores_nothing(gateway, options, code, words):
    error = refused(gateway, *options)
    assert error["code"] == code and words in error["message"]


def test_only_the_forms_sender_may_send(gateway, monkeypatch):
    monkeypatch.setenv("EDO_GATEWAY__ROLE", "so")
    assert refused(gateway, "--form", TO_CFR)["code"] == "wrong_sender"


@pytest.mark.parametrize(
    ("certificate", "signs"),
    [
        ({"policies": [SCOPE]}, True),
        ({"scopes": ["2.5.29.37.0"]}, False),
        ({"scopes": [SCOPE + "0", SCOPE + ".1", SCOPE[:-2]]}, False),
        ({"scopes": [SCOPE], "valid": (NOW - timedelta(days=9), NOW - timedelta(days=2))}, False),
        ({"scopes": [SCOPE], "valid": (NOW + timedelta(days=2), NOW + timedelta(days=9))}, False),
        ({"scopes": [SCOPE], "usage": {"key_encipherment"}}, False),
    ],
)
def test_the_key_must_be_valid_and_carry_the_forms_oid(gateway, certificate, signs):
    gateway.edo("key", "retire", gateway.edo("key", "list")[0]["id"])
    cert, key = authority("rsa").issue("Другой", **certificate).save(gateway.folder, "other")
    gateway.edo("key", "add", "--cert", cert, "--key", key)
    if signs:
        assert gateway.state(gateway.send(TO_CFR)) == "queued"
    else:
        assert refused(gateway, "--form", TO_CFR)["code"] == "no_signing_key"


def test_a_party_needs_what_its_channel_needs(gateway):
    gateway.edo("party", "add", "NEWCOMER", "--role", "participant", "--name", "Новый")
    assert refused(gateway, "--form", ENCRYPTED, "--to", "NEWCOMER")["code"] == "no_encryption_certificate"
    gateway.edo("party", "update", "NEWCOMER", "--cert", gateway.pair("NEWCOMER")[0])
    assert refused(gateway, "--form", ENCRYPTED, "--to", "NEWCOMER")["code"] == "no_address"
    gateway.edo("party", "disable", "NEWCOMER")
    assert refused(gateway, "--form", PRIVATE, "--to", "NEWCOMER")["code"] == "party_disabled"


def test_to_is_needed_once_a_role_has_two_parties(gateway):
    gateway.edo("party", "add", "CFR2", "--role", "cfr", "--name", "Второй")
    assert "CFR, CFR2" in refused(gateway, "--form", TO_CFR)["message"]


def test_a_file_too_large_for_mail_is_refused_with_the_limit(gateway):
    gateway.configure("mail", max_message_mib=1)
    large = gateway.file(content=b"<html><table>" + b" " * 600_000 + b"</table></html>")
    error = refused(gateway, "--form", ENCRYPTED, "--to", "SEVERGEN", file=large)
    assert error["code"] == "too_large" and "1 MiB" in error["message"]
    assert gateway.state(gateway.send(PRIVATE, file=large)) == "queued"


def test_a_missing_file_is_named(gateway):
    assert "absent.xls" in refused(gateway, "--form", TO_CFR, file=gateway.folder / "absent.xls")["message"]


def test_no_file_name_reaches_the_disk(gateway):
    document = gateway.edo("show", gateway.send(PUBLIC, "--name", "особое имя.xls"))
    gateway.serve()
    assert [path.name for path in gateway.stored_files()] == [document["sha256"]]
    assert not list(gateway.path.rglob("*особое*"))


def test_a_document_keeps_the_row_it_was_accepted_under(gateway, relay):
    document_id = gateway.send(ENCRYPTED)
    with gateway.home() as home, home.change() as change:
        add_revisions(change, [Revision(ENCRYPTED, date(2020, 1, 1), replace(FORMS[ENCRYPTED], encrypt=False))])
    gateway.serve()
    assert b"application/pkcs7-mime" in relay.received[0].content
    assert gateway.state(document_id) == "sent"


class TestAChangeWhileTheFileIsRead:
    def accept(self, gateway, meanwhile):
        def content():
            meanwhile()
            yield gateway.file().read_bytes()

        with gateway.home() as home, pytest.raises(Refusal) as refused:
            accept(home, Submission(content(), "a.xls", ENCRYPTED, "SEVERGEN"))
        assert gateway.stored_files() == []
        return refused.value.code

    def test_the_form_is_amended(self, gateway):
        assert self.accept(gateway, lambda: gateway.amend(ENCRYPTED, "--format", "xml")) == "form_changed"

    def test_an_amendment_comes_into_force_at_midnight(self, gateway, clock):
        clock.set("2027-01-11T23:59:55")
        gateway.edo("form", "amend", ENCRYPTED, "--from", "2027-01-12", "--format", "xml")
        assert self.accept(gateway, lambda: clock.advance(seconds=5)) == "form_changed"

    def test_our_certificate_expires(self, gateway, clock):
        end = holder("rsa", "ATS").certificate.not_after
        clock.set((end - timedelta(seconds=10)).astimezone(MOSCOW).isoformat())
        assert self.accept(gateway, lambda: clock.advance(seconds=11)) == "no_signing_key"


class TestRepeats:
    @pytest.fixture(autouse=True)
    def _set_up(self, gateway, clock):
        clock.set("2027-01-11T23:50")
        self.gateway, self.file = gateway, gateway.file()

    def send(self, *options, to="SEVERGEN", file=None, status=0):
        return self.gateway.edo("send", file or self.file, "--form", ENCRYPTED, "--to", to, *options, status=status)

    def test_the_same_period_is_a_repeat_on_any_day(self, clock):
        first = self.send("--period", "2026-12")
        clock.advance(days=40)
        again = self.send("--period", "12.2026")
        assert (first["duplicate"], again["duplicate"], again["id"]) == (False, True, first["id"])
        assert not self.send("--period", "2027-01")["duplicate"]
        assert not self.send("--period", "2026-12", to="VOLGSBYT")["duplicate"]

    def test_without_a_period_the_moscow_date_decides(self, clock):
        assert [self.send()["duplicate"], self.send()["duplicate"]] == [False, True]
        clock.advance(minutes=20)
        assert not self.send()["duplicate"]

    def test_a_key_stands_for_one_document(self, clock):
        first = self.send("--key", "k1")
        assert self.send("--key", "k2")["id"] == first["id"]
        clock.advance(days=3)
        for key in ("k1", "k2"):
            assert self.send("--key", key)["id"] == first["id"]
            assert self.send("--key", key, file=self.gateway.file(), status=1)["error"]["code"] == "key_reused"
        assert self.send("--key", "k1", to="VOLGSBYT", status=1)["error"]["code"] == "key_reused"
        assert len(self.gateway.stored_files()) == 1

    def test_a_repeat_with_other_contracts_is_refused(self):
        self.send("--contract", "A", "--contract", "B")
        assert self.send("--contract", "B", "--contract", "A")["duplicate"]
        assert self.send("--contract", "A", status=1)["error"]["code"] == "contracts_differ"

    def test_a_failed_document_blocks_nothing(self, relay):
        relay.data_replies = ["550 no"]
        first = self.send("--key", "k")
        self.gateway.serve()
        assert self.send("--key", "k")["id"] != first["id"]


def test_a_second_recipient_is_not_dropped_in_silence(gateway):
    result = gateway.run("send", gateway.file(), "--form", ENCRYPTED, "--to", "SEVERGEN", "--to=VOLGSBYT")
    assert result.exit_code == 2 and gateway.stored_files() == []


def test_our_cas_certificate_is_not_taken_for_a_partys(gateway):
    assert gateway.refusal("party", "update", "SEVERGEN", "--cert", gateway.root)["code"] == "bad_certificate"


def test_a_form_amended_while_the_file_is_read_refuses_it(gateway):
    def content():
        gateway.amend(TO_CFR, "--format", "xml")
        yield gateway.file(TO_CFR).read_bytes()

    with gateway.home() as home, pytest.raises(Refusal, match="amended while"):
        accept(home, Submission(content(), "a.xls", TO_CFR))
