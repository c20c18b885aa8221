"""The home's trust is read one CA at a time."""

import pytest
from sqlmodel import select

from gateway.operations.trust import add_trust_file
from gateway.pki import stored_trust
from gateway.pki.trust import home_trust
from gateway.store.tables.trust import TrustItem
from signing.encoding.armor import to_pem
from tests.support.gateway import authority, holder
from tests.support.pki import IS_CA, crl, days, quick


@pytest.fixture
def home(gateway):
    """With five more CAs and their lists, and a list of the root that revokes the party CFR."""
    root = authority("rsa").root
    others = [quick(root, f"УЦ {number}", IS_CA, key="C") for number in range(5)]
    lists = [crl(root, holder("rsa", "CFR"), issued=-1), *map(crl, others)]
    pems = [*(each.certificate.pem for each in others), *(to_pem("X509 CRL", each) for each in lists)]
    with gateway.home() as home:
        add_trust_file(home, "all.pem", b"".join(pems))
        yield home


def rows_read_to_find_the_revocation(home):
    read, read_row = [], stored_trust.read_row
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stored_trust, "_remembered", stored_trust._Remembered())
        patch.setattr(stored_trust, "read_row", lambda kind, *row: read.append(kind) or read_row(kind, *row))
        assert home_trust(home).is_revoked(holder("rsa", "CFR").certificate, days(0))
    return len(read)


def test_only_the_path_is_read(home):
    assert rows_read_to_find_the_revocation(home) == 2


def test_rows_of_the_first_release_work_and_the_daemon_indexes_them(home, gateway):
    with home.change() as change:
        for row in change.session.exec(select(TrustItem)).all():
            row.name_key = row.signed_by = None
            change.record("trust.added", row.fingerprint, row)
    assert rows_read_to_find_the_revocation(home) == 12
    gateway.serve()
    assert rows_read_to_find_the_revocation(home) == 2


@pytest.mark.parametrize("column", ["name_key", "signed_by"])
def test_the_audit_notices_an_index_that_hides_a_list(home, gateway, column):
    gateway.sql(f"UPDATE trust_item SET {column} = 'other' WHERE kind = 'crl'")
    assert {each["code"] for each in gateway.edo("audit", "verify", status=1)["problems"]} == {"row_altered"}


def test_a_list_that_is_superseded_between_listing_and_reading_is_not_lost(home, monkeypatch):
    root, party, trust = authority("rsa").root, holder("rsa", "CFR"), home_trust(home)
    trust.known_path(party.certificate)
    add_trust_file(home, "new.crl", crl(root, party))
    monkeypatch.setattr(stored_trust, "_remembered", stored_trust._Remembered())
    assert trust.is_revoked(party.certificate, days(0))


def test_a_list_speaks_only_for_the_key_that_signed_it(home):
    namesake = quick(authority("rsa").root, "УЦ 0", IS_CA, key="D")
    add_trust_file(home, "namesake.cer", namesake.certificate.der)
    trust = home_trust(home)
    assert sorted(len(trust.lists_of(each)) for each in trust.named(namesake.certificate.subject.key)) == [0, 1]
