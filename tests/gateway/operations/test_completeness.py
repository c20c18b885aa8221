import pytest

from tests.support.courier import carry
from tests.support.gateway import ENCRYPTED, TO_CFR


def rows(gateway, form=ENCRYPTED, *keys):
    found = gateway.edo("audit", "completeness", "--form", form, "--period", "2027-01")
    return [tuple(each[key] for key in keys or ("party", "id", "state")) for each in found]


def test_each_expected_party_has_a_row(gateway):
    sent = gateway.send(ENCRYPTED, "--period", "2027-01")
    gateway.send(ENCRYPTED, "--period", "2027-02", to="VOLGSBYT")
    carry(gateway)
    gateway.edo("retry", sent), gateway.edo("cancel", sent)
    assert rows(gateway) == [("SEVERGEN", sent, "sent"), ("VOLGSBYT", None, "missing")]
    assert rows(gateway, TO_CFR) == [("CFR", None, "missing")]
    gateway.edo("group", "add", "south", "VOLGSBYT")
    gateway.amend(ENCRYPTED, "--expected", "south")
    assert rows(gateway) == [("VOLGSBYT", None, "missing")]


def test_a_correction_that_failed_is_not_hidden_by_its_original(gateway, relay):
    original = gateway.send(TO_CFR, "--period", "2027-01")
    carry(gateway)
    relay.data_replies = ["554 5.6.0 no"]
    correction = gateway.send(TO_CFR, "--replaces", original)
    carry(gateway)
    assert rows(gateway, TO_CFR) == [("CFR", correction, "failed")]


def test_documents_with_no_period_are_said_to_be_left_out(gateway, clock):
    clock.set("2027-02-03 12:00")
    gateway.send(ENCRYPTED)
    assert "no period" in gateway.run("audit", "completeness", "--form", ENCRYPTED, "--period", "2027-01").stderr


class TestDailyForms:
    @pytest.fixture(autouse=True)
    def _daily(self, gateway, clock):
        clock.set("2027-01-13 10:00")
        gateway.edo("form", "add", "METER", "--like", TO_CFR, "--from", "2027-01-10", "--backdate", "--daily")
        self.gateway, self.file = gateway, gateway.file(TO_CFR)

    def send(self, day, *options, file=None):
        line = ["send", file or self.file, "--form", "METER", "--period", f"2027-01-{day}", *options]
        return self.gateway.edo(*line)

    def statuses(self):
        found = self.gateway.edo("audit", "deadlines", "--form", "METER", "--period", "2027-01")
        return [each["status"] for each in found]

    def test_the_next_day_is_neither_a_repeat_nor_an_update(self, gateway):
        gateway.edo("form", "amend", "METER", "--from", "2027-01-13", "--backdate", "--update-grounds", "error")
        first, second = self.send(10), self.send(11)
        assert (second["duplicate"], second["replaces"], second["day"]) == (False, None, "2027-01-11")
        assert self.send(10, "--ground", "error", file=gateway.file(TO_CFR))["replaces"] == first["id"]

    def test_completeness_names_the_days_that_are_over_and_missing(self, gateway):
        self.send(11)
        assert rows(gateway, "METER", "state", "missing_days") == [("missing", ["2027-01-10", "2027-01-12"])]
        self.send(10), self.send(12)
        assert rows(gateway, "METER", "state", "missing_days") == [("queued", [])]

    def test_a_rule_that_counts_from_an_event_makes_each_day_owed(self, gateway):
        gateway.edo("deadline", "add", "next-day", "--kind", "working_days_after_event", "--n", "1")
        gateway.edo("form", "amend", "METER", "--from", "2027-01-10", "--backdate", "--deadline", "next-day")
        self.send(11)
        carry(gateway)
        assert self.statuses()[:4] == ["overdue", "met_late", "due", "upcoming"]

    def test_a_monthly_rule_needs_every_day(self, gateway, clock):
        gateway.edo("deadline", "add", "mid-month", "--kind", "day", "--n", "13")
        gateway.edo("form", "amend", "METER", "--from", "2027-01-10", "--backdate", "--deadline", "mid-month")
        for days, status in (((10, 12), "due"), ((11,), "met")):
            for day in days:
                self.send(day)
            carry(gateway)
            assert self.statuses() == [status]
