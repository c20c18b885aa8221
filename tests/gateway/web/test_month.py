"""The month's page, and what an operator does with one document."""

import io

import pytest
from python_calamine import CalamineWorkbook

from gateway.clock import Clock
from tests.support.console import console, submit, words
from tests.support.gateway import ENCRYPTED, PRIVATE, TO_CFR

PERIOD = f"{Clock().today():%Y-%m}"
WHICH = f"?form={ENCRYPTED}&period={PERIOD}"


@pytest.fixture
def site(gateway):
    with console(gateway) as site:
        yield site


@pytest.fixture
def failed(gateway, relay):
    relay.rcpt_replies = {gateway.address("SEVERGEN"): ["550 5.1.1 No such user"]}
    document = gateway.send(ENCRYPTED, "--period", PERIOD)
    gateway.serve()
    return document


def test_the_month_shows_who_is_missing_and_is_complete_once_all_have_it(gateway, site, failed, relay):
    assert "2 expected 1 failed 1 missing" in words(site.get(f"/console/month{WHICH}"))
    question = site.get(f"/console/month/retry{WHICH}")
    assert "1 failed document will be sent again." in words(question)
    submit(site, question), gateway.send(ENCRYPTED, "--period", PERIOD, to="VOLGSBYT"), gateway.serve()
    submit(site, question), gateway.serve()
    assert "The month is complete" in words(site.get(f"/console/month{WHICH}")) and len(relay.received) == 2


def test_the_month_is_saved_to_excel_with_names_as_text(gateway, site, failed):
    gateway.edo("party", "update", "VOLGSBYT", "--name", "=cmd()")
    sheet = CalamineWorkbook.from_filelike(
        io.BytesIO(site.get(f"/console/month/export{WHICH}").content)
    ).get_sheet_by_index(0)
    assert [row[:3] for row in sheet.to_python()[1:]] == [
        ["SEVERGEN", "ООО «SEVERGEN»", "failed"],
        ["VOLGSBYT", "=cmd()", "missing"],
    ]


def test_a_waiver_needs_a_reason(gateway, site):
    def status():
        return [each["status"] for each in gateway.edo("audit", "deadlines", "--form", TO_CFR, "--period", PERIOD)]

    question = site.get(f"/console/month/waive?form={TO_CFR}&period={PERIOD}")
    assert "The reason is empty." in words(submit(site, question)) and status() != ["waived"]
    assert "Штрафов нет" in words(submit(site, question, {"reason": "Штрафов нет"})) and status() == ["waived"]


def test_a_mistyped_period_is_refused_on_the_page_itself(site):
    page = site.get(f"/console/month?form={ENCRYPTED}&period=13.2027")
    assert page.status_code == 422 and 'value="13.2027"' in page.text


@pytest.mark.parametrize(
    ("action", "serves", "state"), [("cancel", False, "cancelled"), ("withdraw", True, "withdrawn")]
)
def test_a_document_is_stopped_only_after_a_question(gateway, site, action, serves, state):
    document = gateway.send(PRIVATE)
    if serves:
        gateway.serve()
    question = site.get(f"/console/documents/{document}/{action}")
    assert "One document" in words(question) and gateway.state(document) != state
    submit(site, question, {"reason": "Ошибка"})
    assert gateway.state(document) == state


def test_a_hold_shows_on_its_document(gateway, site):
    question = site.get(f"/console/documents/{gateway.send()}/hold")
    assert "Legal hold: Дело № 7" in words(submit(site, question, {"reason": "Дело № 7"}))
