"""The console's pages for the quarantine."""

import html
import re

import pytest

from gateway.web.console import quarantine as quarantine_pages
from tests.support.console import words
from tests.support.gateway import holder
from tests.support.office import NAME, Office, document
from tests.support.upkeep import signed_in
from tests.support.wrapping import carrying, mail, pair


@pytest.fixture
def console(gateway):
    with signed_in(gateway) as opened:
        yield opened


@pytest.fixture
def office(gateway):
    return Office(gateway)


def stopped(office, files):
    """The address of the message's page."""
    return f"/console/quarantine/{office.take(mail(carrying(files))).message.id}"


def follow(console, page, pattern):
    return console.get(page.url.join(html.unescape(re.search(f'href="([^"]*{pattern}[^"]*)"', page.text)[1])))


def certificates_of(gateway, code):
    return [each["subject"] for each in gateway.edo("party", "show", code)["certificates"]]


def test_an_unknown_signer_is_shown_registered_and_the_document_taken(console, office, gateway):
    content = document()
    page = console.get(stopped(office, pair(NAME, content, "NEWCOMER")))
    assert NAME in words(page) and "«NEWCOMER» signed it" in words(page)
    question = follow(console, follow(console, page, "/signer"), "party=VOLGSBYT")
    assert "Issued to NEWCOMER" in words(question) and certificates_of(gateway, "VOLGSBYT") == ["VOLGSBYT"]
    for _ in range(2):
        assert console.confirm(question).status_code == 200
    assert certificates_of(gateway, "VOLGSBYT") == ["VOLGSBYT", "NEWCOMER"] and office.collect() == [(NAME, content)]
    assert "is empty" in words(console.get("/console/quarantine"))


def test_only_a_certificate_whose_signature_holds_can_be_registered(console, office, gateway):
    _, signature = pair(NAME, document(), "NEWCOMER")
    address = stopped(office, [(NAME, document()), signature])
    assert "/signer" not in console.get(address).text
    fingerprint = holder("rsa", "NEWCOMER").certificate.fingerprint
    assert console.post(f"{address}/signer?certificate={fingerprint}&party=VOLGSBYT").status_code == 422
    assert certificates_of(gateway, "VOLGSBYT") == ["VOLGSBYT"]


def test_a_dismissed_message_registers_nothing(console, office, gateway):
    address = stopped(office, pair(NAME, document(), "NEWCOMER"))
    question = follow(console, follow(console, console.get(address), "/signer"), "party=VOLGSBYT")
    console.post(address, action="dismiss")
    assert console.confirm(question).status_code == 404 and certificates_of(gateway, "VOLGSBYT") == ["VOLGSBYT"]


def test_a_signer_whose_certificate_was_retired_is_pointed_out(console, office, gateway):
    gateway.edo("party", "update", "SEVERGEN", "--retire-cert", holder("rsa", "SEVERGEN").certificate.fingerprint)
    page = follow(console, console.get(stopped(office, pair(NAME, document()))), "/signer")
    assert "(SEVERGEN) had this certificate, and it was retired" in words(page)


def test_an_unknown_form_is_chosen(console, office):
    address = stopped(office, pair("данные.xml", content := document()))
    assert '<option value="IN_METER">' in console.get(address).text
    assert "still in quarantine" in words(console.post(address, action="replay"))
    console.post(address, action="replay", form="IN_METER")
    assert office.collect() == [("данные.xml", content)] and "has been handled" in words(console.get(address))


def test_a_file_that_is_rejected_on_replay_is_not_passed_off_as_taken(console, office):
    address = stopped(office, pair("данные.xml", b"\x00\x01 no XML" * 500))
    assert "but was rejected" in words(console.post(address, action="replay", form="IN_METER"))


def test_a_message_is_read_saved_and_dismissed_with_a_reason(console, office, gateway):
    raw = mail(b"Content-Type: text/plain; charset=koi8-r\r\n\r\n" + "Где <b>акт</b>?".encode("koi8-r"))
    address = f"/console/quarantine/{office.take(raw).message.id}"
    assert "Где &lt;b&gt;акт" in console.get(address).text and console.get(f"{address}/message.eml").content == raw
    question = console.get(f"{address}/dismiss")
    assert console.confirm(question, reason=" ").status_code == 422
    assert "is empty" in words(console.confirm(question, reason="Ответили по телефону"))
    assert console.actors_of("message.dismissed") == ["login:olga"]


def test_the_list_is_paged(console, office, monkeypatch):
    monkeypatch.setattr(quarantine_pages, "ROWS", 2)
    ids = [office.take(mail(b"\r\nHello")).message.id for _ in range(3)]
    pages = [console.get("/console/quarantine", page=number).text for number in (1, 2)]
    listed = [re.findall('href="/console/quarantine/(.*?)"', each) for each in pages]
    assert list(map(len, listed)) == [2, 1] and [*listed[0], *listed[1]] == sorted(ids, reverse=True)
