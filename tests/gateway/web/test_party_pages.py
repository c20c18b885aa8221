"""The console's pages for parties."""

import re

import pytest

from gateway.web.console import parties as party_pages
from signing.encoding import der
from tests.support.console import words
from tests.support.gateway import authority
from tests.support.tables import as_csv
from tests.support.upkeep import hidden, signed_in

PAGE = "/console/parties/SEVERGEN"
NEW = {"code": "new", "role": "participant", "name": "ООО «Новая»", "emails": "a@new.example; b@new.example"}


@pytest.fixture
def console(gateway):
    with signed_in(gateway) as opened:
        yield opened


def certificate(gateway, name):
    return {"certificate": ("one.cer", gateway.pair(name)[0].read_bytes())}


def subjects(gateway, code):
    return [(each["subject"], each["status"]) for each in gateway.edo("party", "show", code)["certificates"]]


def test_the_list_is_searched_and_paged(console, monkeypatch):
    def listed(**query):
        return re.findall('href="/console/parties/(.*?)"', console.get("/console/parties", **query).text)

    monkeypatch.setattr(party_pages, "ROWS", 3)
    assert [listed(), listed(page=2), listed(page=9)] == [["CFR", "SEVERGEN", "SR"], ["VOLGSBYT"], ["VOLGSBYT"]]
    assert listed(q="ооо volg") == ["VOLGSBYT"]


def test_a_new_party_is_saved_only_after_its_certificate_was_shown(console, gateway):
    shown = console.post("/console/parties-add", certificate(gateway, "NOVAYA"), **NEW)
    assert "Issued to NOVAYA" in words(shown) and gateway.refusal("party", "show", "NEW")["code"] == "unknown_party"
    refused = console.confirm(shown, **NEW | {"emails": "nobody"})
    assert refused.status_code == 422 and 'value="nobody"' in refused.text and "Issued to NOVAYA" in words(refused)
    console.confirm(refused, **NEW)
    assert subjects(gateway, "NEW") == [("NOVAYA", "valid")] and console.actors_of("party.added")[-1] == "login:olga"
    assert 'value="a@new.example, b@new.example"' in console.get("/console/parties/new").text


def test_an_edit_changes_only_what_was_sent(console, gateway):
    before = gateway.edo("party", "show", "SEVERGEN")
    assert "Saved." in words(console.post(PAGE, name="Север", cipher="gost28147"))
    assert gateway.edo("party", "show", "SEVERGEN") == before | {"name": "Север"}
    console.post(PAGE, name="Север", emails="right@sever.example")
    assert gateway.edo("party", "show", "SEVERGEN")["emails"] == ["right@sever.example"]


def test_disabling_says_how_many_documents_it_holds_back(console, gateway):
    gateway.send(), gateway.send(to="VOLGSBYT")
    question = console.get(f"{PAGE}/disable")
    assert "held back: 1." in words(question) and gateway.edo("party", "show", "SEVERGEN")["active"]
    assert "The party is disabled" in words(console.confirm(question))
    assert "The party is disabled" not in words(console.post(f"{PAGE}/enable"))


def test_the_certificate_of_another_party_is_pointed_out_before_it_is_saved(console, gateway):
    shown = console.post(f"{PAGE}/certificates", certificate(gateway, "VOLGSBYT"))
    assert "already registered for ООО «VOLGSBYT»" in words(shown) and len(subjects(gateway, "SEVERGEN")) == 1
    console.confirm(shown)
    assert ("VOLGSBYT", "valid") in subjects(gateway, "SEVERGEN")


def test_a_certificate_that_would_be_encrypted_to_says_so(console, gateway):
    newer = authority("rsa").issue("Бухгалтер").certificate
    assert "no longer to the present one" in words(console.post(f"{PAGE}/certificates", {"certificate": newer.der}))
    assert "no longer to" not in words(console.post(f"{PAGE}/certificates", certificate(gateway, "SEVERGEN")))


def test_a_certificate_with_another_inn_is_pointed_out(console):
    def shown(inn):
        ca, number = authority("rsa"), der.sequence(der.oid("1.2.643.100.4"), der.tagged(0x12, inn))
        valid, subject = (ca.root.certificate.not_before, ca.root.certificate.not_after), der.tagged(0x31, number)
        made = ca.certify("", ca.suite, ca.root.identity, valid, [], der.sequence(subject))
        return console.post(f"{PAGE}/certificates", {"certificate": made.certificate.der})

    console.confirm(shown(b"7707329152"))
    assert "the other certificates" not in words(shown(b"7707329152"))
    assert "the other certificates of SEVERGEN have 7707329152" in words(shown(b"7703651792"))


def test_a_private_key_is_neither_taken_nor_shown(console, gateway):
    public, key = (each.read_bytes() for each in gateway.pair("NOVAYA"))
    assert console.post(f"{PAGE}/certificates", {"certificate": key}).status_code == 422
    shown = console.post(f"{PAGE}/certificates", {"certificate": key + public})
    assert hidden(shown)["seen"] == "".join(public.decode().splitlines()[1:-1])


def test_retiring_the_last_certificate_says_what_stops(console, gateway):
    question = console.get(re.search(f'href="({PAGE}/certificates/retire.*?)"', console.get(PAGE).text)[1])
    assert "no other valid certificate" in words(question)
    console.confirm(question)
    assert subjects(gateway, "SEVERGEN") == [("SEVERGEN", "retired")]


def test_a_login_is_issued_reset_and_disabled(console, gateway):
    def password(page):
        return re.search('id="password".*?>(.*?)<', page.text)[1]

    def opens(secret):
        details = {"partcode": "SEVERGEN", "username": "anna", "password": secret}
        return theirs.post("/auth", data=details).status_code == 200

    with gateway.site() as theirs:
        first = password(console.post(f"{PAGE}/logins", username="anna"))
        assert opens(first) and first not in console.get(PAGE).text
        second = password(console.confirm(console.get(f"{PAGE}/logins/reset", login="anna")))
        assert opens(second) and not opens(first)
        console.confirm(console.get(f"{PAGE}/logins/disable", login="anna"))
        assert not opens(second)


def test_a_blank_code_does_not_reach_the_logins_of_staff(console):
    for action in ("reset", "disable"):
        assert console.post(f"/console/parties/%20/logins/{action}?login=olga").status_code in (404, 422)
    assert console.get(PAGE).status_code == 200


def table(gateway, *certificates):
    rows = [
        ["Код", "Роль", "Наименование", "Почта", "Сертификат"],
        ["SEVERGEN", "Участник", "", "moved@sever.example", ""],
        ["NOVAYAGK", "Участник", "ООО «Новая»", "edo@new.example", "certs\\new.cer"],
    ]
    files = [("certificates", (each, gateway.pair("NOVAYA")[0].read_bytes())) for each in certificates]
    return [("table", ("parties.csv", as_csv(rows))), *files]


def test_a_table_is_shown_and_then_imported_once(console, gateway):
    preview = console.post("/console/parties-import", table(gateway, "new.cer"))
    assert "<del>edo@severgen.example</del> <ins>moved@sever.example</ins>" in preview.text
    assert "<ins>NOVAYA</ins>" in preview.text and len(gateway.edo("party", "list")) == 4
    assert "added: 1; changed: 1" in words(console.confirm(preview))
    gateway.edo("party", "update", "SEVERGEN", "--email", "later@sever.example")
    assert "added: 1; changed: 1" in words(console.confirm(preview))
    assert gateway.edo("party", "show", "SEVERGEN")["emails"] == ["later@sever.example"]
    assert subjects(gateway, "NOVAYAGK") == [("NOVAYA", "valid")]


def test_a_table_without_its_certificate_names_the_file(console, gateway):
    refused = console.post("/console/parties-import", table(gateway))
    assert refused.status_code == 422 and "new.cer" in words(refused) and 'name="table"' in refused.text


def test_the_auditor_sees_a_party_and_nothing_that_changes_it(gateway):
    with signed_in(gateway, "ivan", "auditor") as console:
        page = console.get(PAGE)
    assert "edo@severgen.example" in words(page) and f"{PAGE}/" not in page.text
    assert "<form" not in page.text.partition("<main")[2]
