import io
import zipfile

import pytest
from python_calamine import CalamineWorkbook

from tests.support.console import console, words
from tests.support.gateway import ENCRYPTED, TO_CFR


@pytest.fixture
def sent(gateway):
    documents = gateway.send(ENCRYPTED, "--name", "=cmd().xls"), gateway.send(TO_CFR)
    gateway.serve()
    return documents


@pytest.fixture
def site(gateway):
    with console(gateway, "ivan", "auditor") as site:
        yield site


@pytest.mark.parametrize("page", ["receipts", "terms", "journal"])
def test_a_list_and_its_excel_file_obey_the_same_filter(site, sent, page):
    mine, other = sent
    shown = site.get(f"/console/{page}?party=severgen").text
    saved = site.get(f"/console/{page}?party=severgen&excel=1").content
    cells = {
        cell
        for row in CalamineWorkbook.from_filelike(io.BytesIO(saved)).get_sheet_by_index(0).to_python()
        for cell in row
    }
    assert (mine in shown, other in shown, mine in cells, other in cells) == (True, False, True, False)
    assert page == "journal" or "=cmd().xls" in cells


def test_deadlines_are_filtered_by_their_status(gateway, site):
    gateway.send(TO_CFR, "--period", "2027-01"), gateway.serve()
    assert TO_CFR in site.get("/console/deadlines?period=2027-01&status=met").text
    assert TO_CFR not in site.get("/console/deadlines?period=2027-01&status=waived").text


def test_a_mistyped_filter_is_said_aloud_and_stays_in_its_field(site):
    assert "There is no party SEVERGEM." in words(site.get("/console/receipts?party=SEVERGEM"))
    refused = site.get("/console/receipts?since=31.02.2027")
    assert refused.status_code == 422 and 'value="31.02.2027"' in refused.text


def test_the_packs_of_a_selection_come_as_one_zip(gateway, site, sent):
    def packs(query):
        return zipfile.ZipFile(io.BytesIO(site.get(f"/console/packs?{query}").content))

    assert packs("found=1&party=CFR").namelist() == [f"{sent[1]}.zip"] and site.get("/console/packs").status_code == 404
    both = packs(f"id={sent[0]}&id={sent[1]}")
    assert [gateway.edo("verify", gateway.write(name, both.read(name)))["trusted"] for name in both.namelist()] == [
        True,
        True,
    ]


def test_asking_for_packs_with_none_ticked_leads_back_to_the_list(site, sent):
    page = site.get("/console/packs")
    assert "No document is chosen." in words(page) and f'name="id" value="{sent[0]}"' in page.text


def test_the_last_integrity_check_shows_and_damage_reaches_the_first_page(gateway, site, sent):
    assert "There has been none." in words(site.get("/console/retention"))
    gateway.edo("audit", "verify")
    assert "all is intact" in words(site.get("/console/retention"))
    gateway.sql("UPDATE document SET filename = 'other.xls'"), gateway.edo("audit", "verify", status=1)
    assert "problems: 2" in words(site.get("/console/retention")) and "found damage" in words(site.get("/console/"))


def test_a_large_archive_is_counted_by_year_only_on_request(site, sent, monkeypatch):
    assert "<meter" in site.get("/console/retention").text
    monkeypatch.setattr("gateway.operations.retention.QUICK_TO_SUMMARISE", 1)
    page = site.get("/console/retention").text
    assert "<meter" not in page and "/console/retention?count=true" in page
    assert "<meter" in site.get("/console/retention?count=true").text


def test_a_listing_goes_on_after_its_short_first_page(gateway, sent, monkeypatch):
    monkeypatch.setattr("gateway.documents.descriptions.SCREEN", 1)
    assert [each["id"] for each in gateway.edo("audit", "receipts")] == sorted(sent, reverse=True)
