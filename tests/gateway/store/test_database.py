import pytest
from sqlalchemy.exc import IntegrityError

from gateway.store.tables.documents import Evidence


def test_a_row_that_refers_to_nothing_is_not_committed(gateway):
    with gateway.home() as home, pytest.raises(IntegrityError), home.change() as change:
        change.record("test", "home", Evidence(delivery_id="absent", kind="sent", at=change.now, detail=""))
