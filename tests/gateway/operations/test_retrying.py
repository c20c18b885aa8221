import pytest

from tests.support.courier import carry
from tests.support.gateway import ENCRYPTED, TO_CFR


@pytest.fixture
def failed(gateway, relay):
    """Two documents that failed, beside one that was sent."""
    gateway.send()
    carry(gateway)
    relay.data_replies = ["554 5.6.0 no"] * 2
    documents = [gateway.send(ENCRYPTED), gateway.send(ENCRYPTED, to="VOLGSBYT")]
    carry(gateway)
    return documents


def test_a_filter_takes_only_failed_documents_unless_it_names_a_state(gateway, failed):
    assert gateway.edo("retry", "--party", "severgen") == {"retried": failed[:1], "refused": []}
    assert gateway.edo("retry", "--form", TO_CFR)["retried"] == []
    assert len(gateway.edo("retry", "--state", "sent")["retried"]) == 1


def test_a_refused_id_does_not_stop_the_others(gateway, failed):
    answer = gateway.edo("retry", "NO-SUCH", *failed, failed[1].lower(), "--party", "VOLGSBYT", status=1)
    assert answer["retried"] == failed[1:] and list(map(gateway.state, failed)) == ["failed", "queued"]
    assert [each["code"] for each in answer["refused"]] == ["unknown_document", "wrong_state"]


def test_of_two_failed_editions_only_the_later_goes(gateway, relay, failed):
    relay.data_replies = ["554 5.6.0 no"]
    correction = gateway.send(ENCRYPTED, "--replaces", failed[0])
    carry(gateway)
    answer = gateway.edo("retry", "--party", "SEVERGEN", status=1)
    assert (answer["retried"], answer["refused"][0]["code"]) == ([correction], "superseded")
    assert gateway.state(failed[0]) == "failed"


def test_an_empty_or_mistyped_filter_retries_nothing(gateway):
    assert gateway.run("retry").exit_code == gateway.run("retry", "--party", "").exit_code == 2
    assert "SEVERGN" in gateway.refusal("retry", "--party", "SEVERGN")["message"]


def test_a_file_that_was_sent_anew_is_not_retried_as_well(gateway):
    file = gateway.file()
    gateway.edo("cancel", first := gateway.send(file=file))
    assert gateway.send(file=file) in gateway.refusal("retry", first)["message"]
