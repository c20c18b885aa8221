"""КО and СО exchange the supplier register of config/supplier-register."""

import base64
import json
import shutil
import subprocess
from urllib.parse import quote

import pytest
import zeep

from gateway.documents.letter import Letter
from gateway.inbound.headers import filename_of
from signing import xmldsig
from signing.cms import cades
from signing.mail import mime
from signing.mail.entities import Entity
from tests.support import needs, pki
from tests.support.gateway import Gateway, authority, eventually, free_port, holder

EXAMPLE = needs.ROOT / "config" / "supplier-register"
REGISTER, OBLIGATIONS = "LOCAL_SUPPLIER_REGISTER", "LOCAL_CAPACITY_OBLIGATIONS"
XML = (EXAMPLE / "register.xml").read_bytes()


def operator(folder, suite, own, other, relay_port):
    gateway = Gateway(folder / own, suite)
    gateway.configure("gateway", role=own.lower(), code=own)
    gateway.configure("mail", host="127.0.0.1", port=relay_port, tls="none", sender=Gateway.address(own))
    gateway.set_up({other: other.lower()}, name=own)
    gateway.edo("catalog", "import", EXAMPLE / "forms.csv", "--from", "2020-01-01", "--backdate")
    return gateway


@pytest.fixture
def so(tmp_path, relay):
    return operator(tmp_path, "rsa", "SO", "ATS", relay.port)


def letter(content=XML, name="register.xml", signer=None, encrypt=True, **headers):
    headers = {"Form": REGISTER, "Document": "D1", "Period": "2090-03"} | headers
    ours = {f"X-EDO-{key}": value for key, value in headers.items() if value}
    identity = None if signer is False else (signer or holder("rsa", "ATS")).identity
    parts = [mime.attachment(name, "application/xml", [content])]
    recipient = holder("rsa", "SO").certificate if encrypt else None
    return b"".join(Letter("spoofed@else.example", [], "", pki.days(0), ours).compose(parts, identity, recipient))


def inbox(gateway):
    return sorted(each for each in (gateway.path / "inbox").rglob("*.xml"))


@pytest.mark.parametrize("channel", ["mail", "soap"])
def test_two_gateways_reach_confirmed(tmp_path, channel):
    mail, web = {"ATS": free_port(), "SO": free_port()}, {"ATS": free_port(), "SO": free_port()}
    ats, so = (operator(tmp_path, "gost2012-256", own, other, mail[other]) for own, other in (mail, reversed(mail)))
    for gateway, own, other in ((ats, "ATS", "SO"), (so, "SO", "ATS")):
        if channel == "mail":
            gateway.configure("inbound", port=mail[own])
        else:
            gateway.edo("party", "update", other, "--soap-url", f"http://127.0.0.1:{web[other]}/soap")
            gateway.amend(REGISTER, "--channel", "soap"), gateway.amend(OBLIGATIONS, "--channel", "soap")
    with ats.daemon(EDO_HTTP__PORT=str(web["ATS"])), so.daemon(EDO_HTTP__PORT=str(web["SO"])):
        for sender, receiver, form, name in (
            (ats, so, REGISTER, "register.xml"),
            (so, ats, OBLIGATIONS, "obligations.xml"),
        ):
            document_id = sender.send(form, "--period", "2090-03", file=EXAMPLE / name, to=None)
            eventually(lambda: sender.state(document_id) == "confirmed" and inbox(receiver), 30)  # noqa: B023
            assert [each.read_bytes() for each in inbox(receiver)] == [(EXAMPLE / name).read_bytes()]
            (received,) = receiver.edo("audit", "receipts", "--form", form)
            assert (received["state"], received["direction"], received["period"]) == ("confirmed", "in", "2090-03")
    assert ats.edo("quarantine", "list") == so.edo("quarantine", "list") == []


def test_an_update_needs_a_ground_and_is_late_after_its_cut_off(tmp_path, relay, clock):
    clock.set("2027-02-17 12:00")
    ats, so = operator(tmp_path, "rsa", "ATS", "SO", relay.port), operator(tmp_path, "rsa", "SO", "ATS", relay.port)

    def exchange(edition, *options, status=0):
        file = ats.write("register.xml", XML.replace(b"50.0", edition))
        answer = ats.edo("send", file, "--form", REGISTER, "--period", "2027-03", *options, status=status)
        if not status:
            ats.serve()
            so.receive(relay.received[-1].content)
            so.serve()
            ats.receive(relay.received[-1].content)
        return answer

    first = exchange(b"50")
    assert so.edo("audit", "deadlines", "--form", REGISTER, "--period", "2027-03")[0]["status"] == "met"
    assert exchange(b"51", status=1)["error"]["code"] == "ground_required"
    assert exchange(b"51", "--ground", "whim", status=1)["error"]["code"] == "ground_required"
    assert "example-supplier-register.xsd" in exchange(b"many", status=1)["error"]["message"]
    clock.set("2027-02-25 23:00")
    update = exchange(b"51", "--ground", "qualification")
    assert (update["replaces"], update["warnings"], ats.state(update["id"])) == (first["id"], [], "confirmed")
    clock.set("2027-02-26 00:30")
    late = exchange(b"52", "--ground", "grid-model")
    assert "left without consideration" in late["warnings"][0]
    delivery = ats.delivery(late["id"])
    assert (delivery["state"], delivery["evidence"][-1]["code"]) == ("rejected", "left_without_consideration")
    assert len(inbox(so)) == 2


def test_the_edition_sent_last_is_the_one_that_stands(so, tmp_path, relay):
    ats = operator(tmp_path, "rsa", "ATS", "SO", relay.port)

    def send(edition, *options, period="2090-03", status=0):
        file = ats.write("register.xml", XML.replace(b"50.0", edition))
        answer = ats.edo("send", file, "--form", REGISTER, "--period", period, *options, status=status)
        ats.serve()
        return answer

    ground = ["--ground", "grid-model"]
    first, _, last = send(b"50"), send(b"51", *ground), send(b"52", *ground)
    assert [so.receive(relay.received[index].content)["rejection"] for index in (0, 2, 1)] == [None, None, "superseded"]
    back = send(b"50", *ground)
    assert back["id"] == first["id"] and f"--replaces {last['id']}" in back["warnings"][0]
    mistyped = send(b"53", *ground, "--replaces", last["id"], period="2090-04", status=1)
    assert mistyped["error"]["code"] == "wrong_replacement"

    relay.data_replies = ["550 No"]
    failed = send(b"54", *ground)
    assert ats.delivery(last["id"])["evidence"][-1]["kind"] == "not_replaced"
    assert send(b"55", *ground)["replaces"] == last["id"]
    assert ats.refusal("retry", failed["id"])["code"] == "superseded"


@pytest.mark.parametrize("encrypt", [False, True])
def test_a_mail_gateways_footer_is_ignored(so, encrypt):
    so.amend(REGISTER, "--no-encrypt")
    wrapped = b"".join(
        mime.multipart("multipart/mixed", [[letter(encrypt=encrypt)], mime.text_part("Конфиденциально")])
    )
    assert so.receive(wrapped)["document"] and [each.read_bytes() for each in inbox(so)] == [XML]


def test_a_repeat_gets_the_first_answer_at_the_registered_address(so, relay):
    answers = []
    for _ in range(2):
        answers.append(so.receive(letter()))
        so.serve()
    assert answers[0]["document"] == answers[1]["document"]
    assert relay.received[0] == relay.received[1] and relay.received[0].addresses == ["edo@ats.example"]
    (file,) = inbox(so)
    assert json.loads(next(file.parent.glob("*.json")).read_text())["deliveries"][0]["party"] == "ATS"


def test_each_rejection_is_answered_and_a_corrected_resend_is_processed(so, relay):
    unscoped = authority("rsa").issue("No OID")
    so.edo("party", "update", "ATS", "--cert", unscoped.save(so.folder, "n")[0])
    faulty = {
        "missing_scope": letter(signer=unscoped),
        "not_encrypted": letter(encrypt=False),
        "wrong_format": letter(b"plain text"),
        "schema_violated": letter(XML.replace(b"50.0", b"secret")),
        "ground_required": letter(Ground="whim"),
    }
    assert [so.receive(each)["rejection"] for each in faulty.values()] == list(faulty)
    so.serve()
    assert len(relay.received) == 5 and inbox(so) == []
    assert not any(b"secret" in each.content() for mail in relay.received for each in Entity(mail.content).leaves())
    assert so.receive(letter())["rejection"] is None and len(inbox(so)) == 1
    assert so.receive(letter(XML + b" ", Document="D2"))["rejection"] == "ground_required"


def test_strangers_get_no_answer(so, relay):
    quarantined = {
        "not_signed": letter(signer=False),
        "unknown_signer": letter(signer=holder("rsa", "STRANGER")),
        "unknown_form": letter(Form="NO_SUCH"),
        "wrong_recipient": letter(Recipient="CFR"),
    }
    assert [so.receive(each)["code"] for each in quarantined.values()] == list(quarantined)
    so.serve()
    assert relay.received == [] and inbox(so) == []

    held = {each["code"]: each["id"] for each in so.edo("quarantine", "list")}
    so.edo("quarantine", "save", held["not_signed"], "--output", so.folder / "saved")
    assert (so.folder / "saved").read_bytes() == quarantined["not_signed"]
    so.edo("quarantine", "dismiss", held["not_signed"])
    assert so.edo("quarantine", "replay", held["unknown_form"], "--form", REGISTER)["document"]
    assert len(so.edo("quarantine", "list")) == 2


def test_without_our_headers_the_form_comes_from_the_root_or_the_name(so):
    so.amend(REGISTER, "--no-encrypt", "--update-grounds", "none", "--update-deadline", "none")
    unnamed = XML.replace(b' class="LOCAL_SUPPLIER_REGISTER"', b"")
    for name, content in (("../../Реестр.xml", XML), (f"20900301_{REGISTER.lower()}.xml", unnamed)):
        signature = cades.sign([content], holder("rsa", "ATS").identity, pki.days(0))
        parts = [mime.attachment(name, "text/xml", [content]), mime.attachment("x.sig", "text/plain", [signature])]
        assert so.receive(b"".join(mime.multipart("multipart/mixed", parts)))["rejection"] is None
    assert {each.name for each in inbox(so)} == {"Реестр.xml", f"20900301_{REGISTER.lower()}.xml"}


def test_only_the_signed_xml_is_handed_on(so):
    so.amend(REGISTER, "--xmldsig")
    assert so.receive(letter())["rejection"] == "bad_xmldsig"
    signed = xmldsig.sign(XML, holder("rsa", "ATS").identity, pki.days(0))
    assert so.receive(letter(signed.replace(b"<rge", b"<!-- unsigned --><rge")))["rejection"] is None
    assert b"unsigned" not in inbox(so)[0].read_bytes() and b"GSEVER01" in inbox(so)[0].read_bytes()


def test_no_dtd_or_entity_is_loaded(so):
    asked = []
    with pki.web_service(lambda path, _: asked.append(path) or b"") as address:
        named = XML.replace(b"<register", f'<!DOCTYPE register SYSTEM "{address}/dtd"><register'.encode())
        assert so.receive(letter(named))["rejection"] is None
        declared = f'<!DOCTYPE register [<!ENTITY e SYSTEM "{address}/e">]><register'.encode()
        hostile = XML.replace(b"<register", declared).replace(b"<rge", b"&e;<rge")
        assert so.receive(letter(hostile, Period="2090-04"))["rejection"] == "schema_violated"
        with so.site() as site:
            assert "bad_request" in site.post("/soap", content=hostile).text
    assert asked == []


NAME = "Отчет об обязательствах за январь.xls"


def words(charset, cut=None):
    raw = NAME.encode(charset)
    pieces = [raw[:cut], raw[cut:]] if cut else [raw]
    return b"\r\n ".join(b"=?%s?B?%s?=" % (charset.encode(), base64.b64encode(each)) for each in pieces)


@pytest.mark.parametrize(
    "parameter",
    [
        *(b'filename="%s"' % words(each) for each in ("windows-1251", "koi8-r", "utf-8")),
        b'filename="%s"' % words("utf-8", cut=7),
        b'filename="=?koi8-r?Q?%s?="' % quote(NAME, encoding="koi8-r").replace("%20", "_").replace("%", "=").encode(),
        b"filename=x.xls; filename*=windows-1251''%s" % quote(NAME, encoding="cp1251").encode(),
        b"filename*1*=%s;\r\n filename*0*=koi8-r'ru'%s"
        % tuple(quote(each, encoding="koi8-r").encode() for each in (NAME[9:], NAME[:9])),
        *(b'filename="C:\\Temp\\%s"' % NAME.encode(each) for each in ("cp1251", "koi8-r", "utf-8")),
    ],
)
def test_attachment_names(parameter):
    assert filename_of(Entity(b"Content-Disposition: attachment; " + parameter + b"\r\n\r\n")) == NAME


@pytest.mark.parametrize("charset", ["cp1251", "koi8-r"])
def test_a_short_name_in_an_unnamed_code_page(charset):
    header = 'Content-Disposition: attachment; filename="Реестр.xml"\r\n\r\n'
    assert filename_of(Entity(header.encode(charset))) == "Реестр.xml"


def test_the_web_service_stores_nothing_of_a_stranger(so):
    so.configure("soap", max_message_mib=0.1)
    with so.site() as site:
        service = zeep.Client(f"{site.base_url}/soap?wsdl").service
        with pytest.raises(zeep.exceptions.Fault, match="unknown_signer"):
            service.Submit([letter(signer=holder("rsa", "STRANGER"))])
        assert "too_large" in site.post("/soap", content=b" " * 300_000).text
        assert so.stored_files() == []
        message = letter()
        assert service.Submit([message[:99], message[99:]]) == service.Submit([message])


@pytest.mark.parametrize(
    ("answer", "state"),
    [(None, "queued"), (b"<html>hello</html>", "queued"), (b"Server", "queued"), (b"Client", "failed")],
)
def test_a_soap_peers_trouble(tmp_path, relay, answer, state):
    if answer in (b"Server", b"Client"):
        fault = b"<s:Fault><faultcode>s:%s</faultcode><faultstring>no</faultstring></s:Fault>" % answer
        answer = (
            b'<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>%s</s:Body></s:Envelope>' % fault
        )
    ats = operator(tmp_path, "rsa", "ATS", "SO", relay.port)
    ats.amend(REGISTER, "--channel", "soap")
    with pki.web_service(lambda *_: answer) as address:
        ats.edo("party", "update", "SO", "--soap-url", address)
        document_id = ats.send(REGISTER, file=EXAMPLE / "register.xml", to=None)
        ats.serve()
    delivery = ats.delivery(document_id)
    assert (delivery["state"], delivery["evidence"][0]["kind"]) == (
        state,
        "deferred" if state == "queued" else "failed",
    )


def test_the_pack_of_a_received_document_checks_the_senders_signature(so):
    so.edo("audit", "export", so.receive(letter())["document"], "--output", pack := so.folder / "pack.zip")
    assert [each["name"] for each in so.edo("verify", pack)["signers"]] == ["SO", "ATS"]
    shutil.unpack_archive(pack, so.folder / "pack")
    needs.program("openssl")
    checked = subprocess.run(["sh", "check.sh"], cwd=so.folder / "pack", capture_output=True, text=True, check=True)
    assert checked.stderr.count("Verification successful") == 2


def test_headers_outside_the_signed_entity_are_not_believed(so):
    """Here only the file is signed, so anyone on the way could have written the headers."""
    name, signature = f"{REGISTER}_20900301.xml", cades.sign([XML], holder("rsa", "ATS").identity, pki.days(0))
    parts = [mime.attachment(name, "application/xml", [XML]), mime.attachment(f"{name}.sig", "a/b", [signature])]
    forged = Letter("spoofed@else.example", [], "", pki.days(0), {"X-EDO-Period": "2090-07", "X-EDO-Ground": "whim"})
    answer = so.receive(b"".join(forged.compose(parts, None, holder("rsa", "SO").certificate)))
    document = so.edo("show", answer["document"])
    assert (document["period"], document["ground"]) == ("2090-03", None)
