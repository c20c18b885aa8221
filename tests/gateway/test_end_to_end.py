"""From `edo send` to the recipient's stock tools."""

import pytest

from signing.cms.verification import verify_detached
from signing.mail import smime
from tests.support import needs, openssl, pki
from tests.support.gateway import ENCRYPTED, FORMS, SCOPE, XML_TO_CFR, holder
from tests.support.relay import Relay

LONG_NAME = "Финансовый отчет ООО «Северная генерация» об авансовых обязательствах по ДПМ (за январь 2027 г.).xls"


def test_a_real_report_opens_with_stock_tools(make_gateway, relay, suite, tmp_path):
    report = needs.shared("public-files/office/20241024_sib_ppp_consumer_type.xls").read_bytes()
    gateway = make_gateway(suite.name).set_up()
    document_id = gateway.send(ENCRYPTED, file=gateway.file(name=LONG_NAME, content=report))
    gateway.serve()

    (mail,) = relay.received
    entity = openssl.verify_message(openssl.decrypt(mail.content, *gateway.pair("SEVERGEN")), gateway.root)
    files = openssl.attachments(entity)
    assert list(files) == [LONG_NAME, f"{LONG_NAME}.sig"]
    assert files[LONG_NAME] == report
    (tmp_path / "report").write_bytes(report)
    (tmp_path / "sig").write_bytes(files[f"{LONG_NAME}.sig"])
    openssl.verify_detached(tmp_path / "report", tmp_path / "sig", gateway.root)

    ours = {"X-EDO-Form": ENCRYPTED, "X-EDO-Document": document_id, "X-EDO-Recipient": "SEVERGEN"}
    for layer in (openssl.parse(mail.content), entity):
        assert {name: layer[name] for name in ours} == ours
    assert FORMS[ENCRYPTED].title in entity.get_body().get_content()
    assert gateway.state(document_id) == "sent"


@pytest.mark.parametrize("text", [b"a\nb\n", b"a\r\nb\r\n", b"a\rb", b"a\r\n.\r\nb\n.\n"])
def test_line_ends_and_dots_come_back_unchanged(gateway, relay, text):
    xml, xls = b"<a>" + text + b"</a>\n", b"<html><table>" + text + b"</table></html>" + text
    gateway.send(XML_TO_CFR, file=gateway.file(name="a.xml", content=xml))
    gateway.send(ENCRYPTED, file=gateway.file(name="a.xls", content=xls))
    gateway.serve()
    mail = {each.addresses[0]: each.content for each in relay.received}
    decrypted = openssl.decrypt(mail["edo@severgen.example"], *gateway.pair("SEVERGEN"))
    assert openssl.attachments(openssl.verify_message(decrypted, gateway.root))["a.xls"] == xls
    assert openssl.attachments(openssl.verify_message(mail["edo@cfr.example"], gateway.root))["a.xml"] == xml


@pytest.mark.parametrize("suite_name", ["rsa", "gost2012-256"])
def test_each_of_the_49_forms_travels_as_its_row_says(make_gateway, relay, suite_name):
    gateway, robot = make_gateway(suite_name).set_up(), Relay()
    operator = holder(suite_name, "ATS").certificate
    files = {code: gateway.file(code) for code in FORMS}
    with robot.listening():
        gateway.configure("aspmailer", port=robot.port, sender="robot@ats.example", subject="ASP $form $id")
        ids = {code: gateway.send(code, file=file) for code, file in files.items()}
        gateway.serve()
    relays = {"mail": (relay, "edo@ats.example"), "aspmailer": (robot, "robot@ats.example")}
    own, other = gateway.bearer("--party", "SEVERGEN"), gateway.bearer("--party", "VOLGSBYT")

    assert len(FORMS) == 49
    with gateway.site() as site:
        for code, form in FORMS.items():
            party = {"participant": "SEVERGEN", "cfr": "CFR", "council": "SR"}[form.recipient]
            url, name = f"/api/v1/documents/{ids[code]}", files[code].name
            mails = {
                channel: mail
                for channel, (server, _) in relays.items()
                for mail in server.received
                if ids[code].encode() in mail.content
            }
            assert list(mails) == ([form.channel] if form.channel in relays else []), code
            answers = [site.get(f"{url}/content", headers=who).status_code for who in (own, other, {})]
            expected = {"site_public": [200, 200, 200], "site_private": [200, 404, 401]}
            assert answers == expected.get(form.channel, [404, 404, 401]), code
            if mail := mails.get(form.channel):
                assert (mail.sender, mail.addresses) == (relays[form.channel][1], [gateway.address(party)])
                outer = openssl.parse(mail.content)
                assert (outer.get_content_type() == "application/pkcs7-mime") == form.encrypt, code
                assert outer["Subject"].startswith("ASP ") == (form.channel == "aspmailer")
                identity = holder(suite_name, party).identity
                opened = smime.unwrap(mail.content, identity, pki.policy(suite_name))
                assert opened.verification.trusted and opened.verification.require_intact() == operator
                entity = openssl.parse(opened.entity.raw)
                content, signature = (openssl.attachments(entity)[each] for each in (name, f"{name}.sig"))
            else:
                content, answer = (
                    site.get(f"{url}/content", headers=own).content,
                    site.get(f"{url}/signature", headers=own),
                )
                signature = answer.content if answer.status_code == 200 else None
            assert content == files[code].read_bytes(), code
            if form.signature_oid:
                assert form.signature_oid == SCOPE and SCOPE in verify_detached([content], signature).scopes
            else:
                assert signature is None
