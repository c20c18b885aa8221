from datetime import date

from gateway.documents.search import Search
from gateway.operations.listing import list_documents


def test_the_chart_counts_each_document_on_the_day_it_was_accepted(gateway, clock):
    clock.set("2027-02-01 12:00")
    gateway.send()
    clock.set("2027-02-03 12:00")
    gateway.send(), gateway.send()
    with gateway.home() as home:
        listed = list_documents(home, Search(), most=1, after="")
    assert sorted(listed.counts) == [(date(2027, 2, 1), "queued", 1), (date(2027, 2, 3), "queued", 2)]
