import io
import re
import zipfile

import pytest

from signing.cms import envelopes
from signing.mail.entities import Entity
from tests.support.console import words
from tests.support.gateway import ENCRYPTED, FORMS, PRIVATE, PUBLIC, TO_CFR, holder


def test_a_participant_downloads_and_the_console_shows_it_delivered(browser, gateway):
    file = gateway.file(PRIVATE, name=f"Отчет за январь_SEVERGEN_{PRIVATE}.xls")
    document_id = gateway.send(PRIVATE, file=file)
    gateway.serve()
    with gateway.site() as site:
        browser.sign_in(f"{site.base_url}/private/", gateway.login("anna", "--party", "SEVERGEN"))
        assert browser.text("td .badge") == "новый"
        browser.press(FORMS[PRIVATE].title)
        saved = browser.download("Download the file")
        assert (saved.name, saved.read_bytes()) == (file.name, file.read_bytes())
        browser.press("Sign out")

        browser.sign_in(f"{site.base_url}/console/documents/{document_id}", gateway.login("olga", "--role", "operator"))
        assert browser.text("#state") == "доставлен"
        browser.menu("English")
        assert browser.text("[lang=en] #state") == "delivered"
        browser.driver.set_window_size(400, 800)
        document = f"documents/{document_id}"
        for page in ("", "calendar", "documents", document, f"{document}/withdraw", "catalog", "receipts", "retention"):
            browser.driver.get(f"{site.base_url}/console/{page}?lang=ru")
            assert browser.driver.execute_script(
                "const root = document.documentElement; return root.scrollWidth <= root.clientWidth"
            ), page
        assert not [each for each in browser.driver.get_log("browser") if each["source"] == "security"]


def listed(answer):
    return re.findall(r"<small>(\S+\.xls)", answer.text)


def test_search_filters_and_paging(gateway, monkeypatch):
    monkeypatch.setattr("gateway.web.sections.ROWS", 2)
    ids = [
        gateway.send(PRIVATE, "--name", name, "--period", f"2027-0{month}")
        for month, name in enumerate(["Январь.xls", "100%.xls", "c.xls"], 1)
    ]
    gateway.send(PUBLIC, "--name", "open.xls")
    gateway.serve()
    with gateway.site() as site:
        assert listed(site.get("/public/")) == ["open.xls"]
        site.headers.update(gateway.bearer("--party", "SEVERGEN"))
        first = site.get("/private/?q=&form=&period=")
        assert listed(first) == ["c.xls", "100%.xls"]
        assert listed(site.get("/private/" + re.search('rel="next" href="(.*?)"', first.text)[1])) == ["Январь.xls"]
        site.get(f"/nreport?fid={ids[2]}")
        for query, names in {
            "q=ЯНВАРЬ": ["Январь.xls"],
            "q=%25": ["100%.xls"],
            "period=02.2027": ["100%.xls"],
            "new=1": ["100%.xls", "Январь.xls"],
        }.items():
            assert listed(site.get(f"/private/?{query}")) == names
        assert "01.2027" in site.get("/private/?period=soon").text


def test_an_encrypted_form_is_served_encrypted_and_a_receipt_is_uploaded(gateway):
    gateway.amend(PRIVATE, "--encrypt")
    file = gateway.file(PRIVATE)
    document_id = gateway.send(PRIVATE, file=file)
    gateway.serve()

    def receipt(name):
        certificate, key = gateway.pair(name)
        made = gateway.edo("receipt", "make", file, "--document", document_id, "--cert", certificate, "--key", key)
        return {"receipt": (gateway.folder / made["output"]).read_bytes()}

    with gateway.site() as site:
        site.headers.update(gateway.bearer("--party", "SEVERGEN"))
        with zipfile.ZipFile(io.BytesIO(site.get(f"/nreport?fid={document_id}&zip=1").content)) as archive:
            envelope = archive.read(f"{file.name}.p7m")
        assert envelopes.decrypt(envelope, holder("rsa", "SEVERGEN").identity) == file.read_bytes()
        upload = f"/private/{document_id}/receipt"
        assert site.post(upload, files={"receipt": b"x" * 2_000_000}).status_code == 413
        refused = site.post(upload, files=receipt("VOLGSBYT"))
        assert refused.status_code == 422 and 'role="alert"' in refused.text and f'action="{upload}"' in refused.text
        _, xml, signature = Entity(receipt("SEVERGEN")["receipt"]).parts[0].parts
        assert site.post(upload, files={"receipt": xml.content(), "signature": signature.content()}).status_code == 303
    assert gateway.state(document_id) == "confirmed"


def test_a_failure_stays_on_the_first_page_until_it_is_made_good(gateway, relay):
    relay.data_replies = ["550 no"]
    failed = gateway.send(ENCRYPTED, "--period", "2020-01")
    gateway.serve()
    with gateway.site() as site:
        site.headers.update(gateway.bearer("--role", "auditor"))
        assert failed in site.get("/console/").text and "retry" not in site.get(f"/console/documents/{failed}").text
        gateway.send(ENCRYPTED, "--period", "2020-01")
        assert failed in site.get("/console/").text
        gateway.send(ENCRYPTED, "--replaces", failed)
        assert failed not in site.get("/console/").text


def test_the_calendar_shows_a_shift(make_gateway, clock):
    clock.set("2027-01-05 12:00")
    gateway = make_gateway().set_up()
    with gateway.site() as site:
        page = site.get("/console/calendar", headers=gateway.bearer("--role", "auditor")).text
    assert "перенос на 18.01" in page and "перенос с 16.01" in page
    assert page.count("Нерабочий день") == sum(
        each[:7] == "2027-01" for each in gateway.edo("calendar", "show", 2027)["non_working"]
    )


def test_upload(gateway):
    content, url = (
        gateway.file(TO_CFR).read_bytes(),
        f"/api/v1/documents?form={TO_CFR}&filename=отчет.xls&contract=A&contract=B",
    )
    gateway.configure("gateway", max_document_mib=1)
    with gateway.site() as site:
        site.headers.update(gateway.bearer("--role", "submitter"))
        key = {"Idempotency-Key": "k1"}
        first = site.post(url, content=iter([content[:9], content[9:]]), headers=key)
        again = site.post(
            "/api/v1/documents", data={"form": TO_CFR, "contract": ["A", "B"]}, files={"file": ("a.xls", content)}
        )
        assert (first.status_code, again.status_code, again.json()["id"]) == (201, 200, first.json()["id"])
        shown = site.get(first.headers["Location"]).json()
        assert (shown["filename"], shown["contracts"], shown["deliveries"][0]["state"]) == (
            "отчет.xls",
            ["A", "B"],
            "queued",
        )
        refused = [
            site.post(url, content=content + b" ", headers=key),
            site.post(url, content=b"text"),
            site.post(url, content=iter([content, b" " * 1_500_000])),
            site.post(url + "&perod=2027-01", content=content),
        ]
        expected = [(409, "key_reused"), (422, "wrong_format"), (413, "too_large"), (422, "bad_request")]
        assert [(each.status_code, each.json()["error"]["code"]) for each in refused] == expected
        assert (
            "Idempotency-Key".lower()
            in str(site.get("/openapi.json").json()["paths"]["/api/v1/documents"]["post"]).lower()
        )
    assert len(gateway.stored_files()) == 1


@pytest.mark.parametrize("page", ["parties/NOBODY", "parties/NOBODY/disable", "catalog/NOTHING"])
def test_an_address_that_names_no_party_or_form_is_not_found(gateway, page):
    with gateway.site() as site:
        assert site.get(f"/console/{page}", headers=gateway.bearer("--role", "auditor")).status_code == 404


def test_the_framework_s_own_refusals_are_in_russian(gateway):
    with gateway.site() as site:
        for address in ("/nothing", "/auth/leave", "/nreport?zip=2"):
            assert not re.search("[A-Za-z]+ [A-Za-z]+", words(site.get(address)).partition(">")[2]), address


def test_roles_and_the_journal_s_details_are_named_in_russian(gateway):
    gateway.edo("hold", "add", "--party", "CFR", "--reason", "Спор")
    with gateway.site() as site:
        site.headers.update(gateway.bearer("--role", "auditor"))
        assert "причина: Спор" in site.get("/console/journal").text and "контрагент." in words(site.get("/private/"))


def test_a_mistyped_filter_stays_in_its_field_and_lists_nothing(gateway):
    gateway.send(PRIVATE, "--name", "own.xls"), gateway.send(PUBLIC, "--name", "open.xls"), gateway.serve()
    party, auditor = gateway.bearer("--party", "SEVERGEN"), gateway.bearer("--role", "auditor")
    with gateway.site() as site:
        for address, headers in {"/public/": {}, "/private/": party, "/console/documents": auditor}.items():
            page = site.get(f"{address}?period=13.2027", headers=headers)
            assert page.status_code == 422 and 'value="13.2027"' in page.text and ".xls" not in page.text


def test_a_refused_sign_in_keeps_all_but_the_password(gateway):
    with gateway.site() as site:
        page = site.post("/auth", data={"partcode": "SEVERGEN", "username": "anna", "password": "a guess"}).text
    assert 'value="SEVERGEN"' in page and 'value="anna"' in page and "a guess" not in page
