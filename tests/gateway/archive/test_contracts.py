import html
from pathlib import Path

import pytest

from tests.support.gateway import ENCRYPTED, TO_CFR


@pytest.fixture
def gateway(gateway, clock):
    clock.set("2027-03-05 12:00")
    gateway.amend(ENCRYPTED, "--retention", "3 года")
    gateway.amend(TO_CFR, "--retention", "3 года с даты прекращения договора")
    return gateway


def contracts_of(gateway, document_id):
    return gateway.edo("show", document_id)["contracts"]


def test_an_end_before_the_documents_of_the_contract_is_warned_of_with_how_many_it_frees(gateway, clock):
    gateway.send(TO_CFR, "--contract", "A"), gateway.send(TO_CFR, "--contract", "A", "--contract", "B")
    clock.set("2031-01-01 12:00")
    assert gateway.edo("contract", "terminate", "A", "--on", "2030-06-30")["warnings"] == []
    slip = gateway.edo("contract", "terminate", "A", "--on", "2020-06-30")
    assert (
        slip["freed"] == 1
        and "2 of its documents came in later" in slip["warnings"][0]
        and "frees 1 doc" in slip["warnings"][0]
    )
    table = gateway.write("ends.csv", b"contract,terminated_on\nB,05.03.2027")
    assert "frees 1 document" in gateway.edo("contract", "import", table, "--dry-run")["warnings"][0]
    assert len(gateway.edo("audit", "retention", "--status", "expired")) == 1


def test_documents_are_linked_to_standing_contracts_unless_their_sender_names_others(gateway):
    earlier, named_earlier = gateway.send(TO_CFR), gateway.send(TO_CFR, "--contract", "X")
    assert (
        "no contract is linked to them: 1"
        in gateway.edo("contract", "assign", "A", "B", "--party", "cfr")["warnings"][0]
    )
    file = gateway.file(TO_CFR)
    bare, named = gateway.send(TO_CFR, file=file), gateway.send(TO_CFR, "--contract", "X")
    assert gateway.send(TO_CFR, file=file) == bare
    assert gateway.edo("contract", "assign", "A", "--party", "CFR", "--since", "2027-01-01")["linked"] == 1
    gateway.edo("contract", "unassign", "A", "--party", "CFR")
    linked = [contracts_of(gateway, each) for each in (earlier, named_earlier, bare, named, gateway.send(TO_CFR))]
    assert linked == [["A"], ["X"], ["A", "B"], ["X"], ["B"]]
    assert [each["contract"] for each in gateway.edo("contract", "standing")] == ["B"]


def test_a_standing_contract_that_ended_before_the_period_is_not_linked(gateway):
    (
        gateway.edo("contract", "assign", "A", "--party", "CFR"),
        gateway.edo("contract", "terminate", "A", "--on", "2027-01-15"),
    )
    last, later = (gateway.send(TO_CFR, "--period", each) for each in ("2027-01", "2027-02"))
    assert (contracts_of(gateway, last), contracts_of(gateway, later)) == (["A"], [])
    assert [each["id"] for each in gateway.edo("audit", "retention", "--unlinked")] == [later]


def test_counting_from_the_next_year_outlives_its_setting_until_it_is_taken_back(gateway, clock, monkeypatch):
    with monkeypatch.context() as shell:
        shell.setenv("EDO_ARCHIVE__COUNT_FROM_NEXT_YEAR", "true")
        document_id = gateway.send(ENCRYPTED)
        assert gateway.refusal("archive", "term-start", "acceptance")["code"] == "bad_settings"
    gateway.serve()
    clock.set("2030-06-01 12:00")
    assert gateway.edo("archive", "purge", "--confirm")["documents"] == []
    assert gateway.edo("archive", "term-start", "acceptance")["freed"] == 1
    assert gateway.edo("archive", "purge")["documents"] == [document_id]


def test_a_home_with_no_record_of_its_counting_keeps_what_either_count_would_keep(gateway, clock):
    document_id = gateway.send(ENCRYPTED)
    gateway.serve()
    gateway.sql("DELETE FROM marker WHERE name = 'term_start'")  # as in a home of the first release
    clock.set("2030-06-01 12:00")
    kept = gateway.edo("archive", "purge", "--confirm")
    assert kept["documents"] == [] and "kept back: 1" in kept["warnings"][0]
    clock.set("2031-01-01 12:00")
    assert gateway.edo("archive", "purge")["documents"] == [document_id]


def test_the_act_names_the_party_and_the_ground_of_the_term(gateway, clock):
    gateway.send(TO_CFR, "--contract", "ДПМ-1"), gateway.send(ENCRYPTED), gateway.serve()
    gateway.edo("contract", "terminate", "ДПМ-1", "--on", "2028-06-30")
    clock.set("2031-07-01 12:00")
    act = html.unescape(Path(gateway.edo("archive", "purge", "--confirm")["act"]).read_text())
    assert all(each in act for each in ("ООО «CFR»", "договор ДПМ-1 прекращен 30.06.2028", "от приема 05.03.2027"))


def test_a_link_to_a_contract_that_has_ended_says_how_many_documents_it_frees(gateway, clock):
    first, _ = gateway.send(TO_CFR), gateway.send(TO_CFR)
    gateway.edo("contract", "terminate", "A", "--on", "2027-06-30")
    clock.set("2031-01-01 12:00")
    assert "frees 1 document" in gateway.run("contract", "link", "A", "--document", first).stderr
    (warning,) = gateway.edo("contract", "assign", "A", "--party", "CFR", "--since", "2027-01-01")["warnings"]
    assert "frees 1 document" in warning


@pytest.mark.parametrize("row", [",01.01.2030", "A,02.01.2030"], ids=["no contract", "two dates"])
def test_a_bad_row_of_ends_is_named_and_none_is_recorded(gateway, row):
    table = gateway.write("ends.csv", f"contract,terminated_on\nA,01.01.2030\n{row}".encode())
    assert "row 3" in gateway.refusal("contract", "import", table)["message"] and gateway.edo("contract", "list") == []
