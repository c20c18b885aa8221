import csv
import time

import icalendar
import pytest

from tests.support import needs, openssl
from tests.support.courier import carry
from tests.support.gateway import ENCRYPTED, TO_CFR

FINES = "DPMH_REESTR_FINE_LIAB_CON"


@pytest.fixture
def gateway(make_gateway, clock):
    clock.set("2027-01-12 12:00")
    return make_gateway().set_up()


def owed(gateway, form, period):
    return gateway.edo("audit", "deadlines", "--form", form, "--period", period)


def statuses(gateway, form=TO_CFR, period="2026-12"):
    return [each["status"] for each in owed(gateway, form, period)]


def calendar_of_2028(gateway, extra):
    off = [*(f"01.0{day}" for day in range(1, 9)), extra, "02.23", "03.08", "05.01", "05.09", "06.12", "11.06"]
    days = "".join(f'<day d="{day}" t="1"/>' for day in off)
    return gateway.write("2028.xml", f'<calendar year="2028">{days}</calendar>'.encode())


@pytest.fixture(params=["America/Los_Angeles", "Asia/Kamchatka"])
def other_zone(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", request.param)
        time.tzset()
        yield
    time.tzset()


def test_the_worked_examples(gateway, other_zone):
    with needs.shared("deadline-examples.csv").open() as file:
        for row in csv.DictReader(file):
            occasion = ["--period", row["period"]] if row["period"] else ["--event", row["event"]]
            answer = gateway.edo("deadline", "due", row["rule"], *occasion)
            assert (answer["due"], answer["provisional"]) == (row["due"].split(), False), row


def test_a_due_date_explains_itself(gateway):
    explanation = gateway.edo("deadline", "due", TO_CFR, "--period", "12.2026")["explanation"]
    assert all(each in explanation for each in ("2027-01-16", "Saturday", "2027-01-18", "п. 20.11", "193"))
    assert gateway.refusal("deadline", "due", FINES, "--period", "2027-01")["code"] == "wrong_occasion"
    assert gateway.refusal("deadline", "due", ENCRYPTED, "--period", "2027-01")["code"] == "no_deadline"


@pytest.mark.parametrize(("sent_at", "status"), [("2027-01-18 23:58", "met"), ("2027-01-19 00:00:01", "met_late")])
def test_an_obligation_through_time(gateway, clock, other_zone, sent_at, status):
    assert statuses(gateway, period="2026-11") == [] and statuses(gateway) == ["upcoming"]
    clock.set("2027-01-14 00:00:01")
    answer = gateway.edo("send", gateway.file(TO_CFR), "--form", TO_CFR)
    assert (answer["period"], answer["period_source"], statuses(gateway)) == ("2026-12", "rule", ["due"])
    clock.set(sent_at)
    assert statuses(gateway) == ["due" if status == "met" else "overdue"]
    gateway.serve()
    assert statuses(gateway) == [status]


def test_the_overdue_are_listed_until_every_expected_party_has_its_document(gateway, clock):
    def overdue():
        found = gateway.edo("audit", "deadlines", "--state", "overdue", "--period", "2026-12")
        return {each["form"] for each in found} & {TO_CFR, ENCRYPTED}

    gateway.amend(ENCRYPTED, "--deadline", "dpm-final-registers", "--expected", "all")
    gateway.send(TO_CFR, "--period", "2026-12"), gateway.send(ENCRYPTED, "--period", "2026-12")
    clock.set("2027-01-20 12:00")
    assert overdue() == {TO_CFR, ENCRYPTED}
    gateway.serve()
    assert overdue() == {ENCRYPTED}


def test_where_the_period_comes_from(gateway):
    def taken(name, *options):
        answer = gateway.edo("send", gateway.file(TO_CFR, name), "--form", TO_CFR, *options)
        return answer["period"], answer["period_source"]

    assert taken("20261101_a.xls") == ("2026-11", "name")
    assert taken("20261101_a.xls", "--period", "2026-10") == ("2026-10", "given")
    assert taken("20270112_a.xls") == ("2026-12", "rule")


def test_a_participants_form_is_met_only_when_each_has_it(gateway, clock):
    gateway.edo(
        "form", "amend", ENCRYPTED, "--from", "2027-01-12", "--deadline", "settlement-report", "--expected", "all"
    )
    gateway.send(ENCRYPTED)
    gateway.serve()
    assert [(each["status"], each["missing"]) for each in owed(gateway, ENCRYPTED, "2026-12")] == [
        ("upcoming", ["VOLGSBYT"])
    ]
    clock.set("2027-01-20 10:00")
    gateway.edo("party", "add", "LATECOME", "--role", "participant", "--name", "Новый")
    gateway.edo("group", "add", "north", "SEVERGEN", "LATECOME")
    gateway.edo("form", "amend", ENCRYPTED, "--from", "2027-02-01", "--expected", "north")
    gateway.send(ENCRYPTED, to="VOLGSBYT")
    gateway.serve()
    assert [(each["status"], each["late"]) for each in owed(gateway, ENCRYPTED, "2026-12")] == [
        ("met_late", ["VOLGSBYT"])
    ]
    assert owed(gateway, ENCRYPTED, "2027-01")[0]["missing"] == ["LATECOME", "SEVERGEN"]


def test_each_date_of_a_month_needs_its_own_document(gateway, clock):
    gateway.edo("deadline", "add", "twice", "--kind", "day", "--n", "14 last")
    gateway.edo("form", "amend", TO_CFR, "--from", "2027-01-12", "--deadline", "twice")
    for moment, expected in (("13", ["met", "upcoming"]), ("14", ["met", "upcoming"]), ("29", ["met", "met"])):
        clock.set(f"2027-01-{moment} 10:00")
        gateway.send(TO_CFR, "--period", "2027-01")
        gateway.serve()
        assert statuses(gateway, period="2027-01") == expected


def test_binding_to_another_rule_drops_no_month(gateway):
    gateway.edo("deadline", "add", "twelfth", "--kind", "day", "--n", "12", "--month", "m+1")
    gateway.edo("form", "amend", TO_CFR, "--from", "2027-02-15", "--deadline", "twelfth")
    listed = gateway.edo("audit", "deadlines", "--form", TO_CFR, "--until", "2027-04-01")
    assert [each["due"] for each in listed] == ["2027-01-18", "2027-02-16", "2027-03-12"]


def test_a_waiver_outlives_a_new_calendar(gateway):
    gateway.edo("form", "amend", TO_CFR, "--from", "2028-01-01", "--deadline", "supplier-register")
    (before,) = gateway.edo("deadline", "waive", TO_CFR, "--period", "2028-03", "--reason", "Нет")
    gateway.edo("calendar", "import", calendar_of_2028(gateway, "02.24"))
    (after,) = owed(gateway, TO_CFR, "2028-03")
    assert after["due"] < before["due"] and after["status"] == "waived"


def test_events_and_waivers(gateway):
    opened = gateway.edo("deadline", "event", "dpm-fine-registers", "--on", "2026-12-22")
    assert opened["due"] == ["2027-01-29"] and len(opened["obligations"]) == 4
    gateway.edo("deadline", "waive", FINES, "--event", "2026-12-22", "--reason", "Штрафов нет")
    assert owed(gateway, FINES, "2026-12")[0].items() >= {"status": "waived", "reason": "Штрафов нет"}.items()
    gateway.edo("deadline", "waive", FINES, "--period", "2026-12", "--undo")
    assert FINES in gateway.refusal("deadline", "waive", FINES[:-1], "--period", "2026-12", "--undo")["message"]
    assert statuses(gateway, FINES) == ["upcoming"]
    gateway.edo("deadline", "event", "dpm-fine-registers-deferred", "--on", "2027-02-10")
    assert statuses(gateway, FINES) == ["waived"] and owed(gateway, FINES, "2027-02")[0]["due"] == "2027-03-01"


def test_the_duty_address_hears_once_of_each_also_after_downtime(gateway, clock, relay):
    def mailed(moment):
        clock.set(moment)
        relay.received.clear()
        gateway.serve()
        return [subject for each in relay.received if TO_CFR in (subject := openssl.parse(each.content)["subject"])]

    gateway.configure("alerts", to="duty@ats.example")
    assert mailed("2027-01-13 12:00") == []
    relay.data_replies = ["451 Later"]
    assert mailed("2027-01-14 09:00") == []
    assert mailed("2027-01-14 10:00") == [f"Подходит срок 18.01.2027: {TO_CFR}"]
    assert mailed("2027-01-15 10:00") == []
    assert mailed("2027-01-28 10:00") == [f"Пропущен срок 18.01.2027: {TO_CFR}"]
    assert mailed("2027-01-29 10:00") == []


def test_a_missing_year_is_announced_and_an_import_mends_it(make_gateway, clock):
    clock.set("2027-11-30 12:00")
    gateway = make_gateway()
    gateway.edo("init")
    for day, expected in (("11-30", False), ("12-01", True)):
        clock.set(f"2027-{day} 12:00")
        gateway.serve()
        assert any(each["key"] == "calendar_missing:2028" for each in gateway.edo("alerts")) is expected
    file = calendar_of_2028(gateway, "01.17")
    assert gateway.edo("calendar", "import", file)["years"][0]["now_off"] == ["2028-01-17"]
    assert gateway.edo("calendar", "show", 2028)["provisional"] is False
    assert owed(gateway, TO_CFR, "2027-12")[0]["due"] == "2028-01-18"


def test_icalendar(gateway):
    gateway.edo("deadline", "list", "--period", "2026-12", "--output", file := gateway.folder / "deadlines.ics")
    events = icalendar.Calendar.from_ical(file.read_bytes()).events
    assert len({str(each["uid"]) for each in events}) == 3 and {str(each.start) for each in events} == {"2027-01-18"}


def test_one_document_and_its_correction_meet_one_event(gateway):
    for day in ("2027-01-11", "2027-01-12"):
        gateway.edo("deadline", "event", "dpm-fine-registers", "--on", day)
    first = gateway.send(FINES)
    carry(gateway)
    gateway.send(FINES, "--replaces", first)
    carry(gateway)
    assert statuses(gateway, FINES, "2027-01") == ["met", "upcoming"]
    gateway.send(FINES)
    carry(gateway)
    assert statuses(gateway, FINES, "2027-01") == ["met", "met"]
