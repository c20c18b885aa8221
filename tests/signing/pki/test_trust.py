import pytest

from signing.cms import cades, timestamps
from signing.cms.signed_data import TIME_STAMP, SignedData
from signing.cms.verification import verify
from signing.encoding import der
from signing.errors import SigningError
from signing.keys.identity import Identity
from signing.pki.authority import Authority, extension
from tests.support import needs, pki
from tests.support.gateway import SCOPE, authority, holder
from tests.support.openssl import openssl
from tests.support.pki import days


def judged(issued, policy, *chain, signed=0):
    identity = Identity(issued.certificate, issued.identity.key, tuple(each.certificate for each in chain))
    result = verify(cades.sign([b"x"], identity, days(signed)), [b"x"], policy)
    assert result.intact and result.trusted == (result.fault is None)
    return result.fault and result.fault.code


def test_what_is_refused(suite):
    ca, policy = authority(suite.name), pki.policy(suite.name)
    good, namesake = ca.issue("Good", [SCOPE]), Authority(suite)
    assert judged(good, policy) is None
    assert judged(namesake.issue("Stranger"), policy, namesake.root) == "unknown_issuer"
    assert judged(ca.issue("Old", valid=(days(-9), days(-1))), policy, signed=-5) == "expired"
    assert judged(ca.issue("Early", valid=(days(1), days(9))), policy, signed=5) == "not_yet_valid"
    assert judged(good, pki.policy(suite.name, pki.crl(ca.root, good))) == "revoked"
    assert judged(pki.issue_under(suite.name, good, "Child"), policy, good) == "not_an_authority"
    assert judged(ca.issue("Reader", usage=frozenset({"key_encipherment"})), policy) == "wrong_key_usage"
    assert judged(good, pki.policy(suite.name, scope=SCOPE[:-2])) == "missing_scope"
    odd = pki.issue_under(suite.name, ca.root, "Odd", extension("1.2.3", b"\x05\x00", critical=True))
    assert judged(odd, policy) == "bad_path"


def test_intermediates(suite):
    ca, upper = authority(suite.name), pki.sub_ca(suite.name, path_len_constraint=0)
    leaf, lower = pki.issue_under(suite.name, upper, "Leaf"), pki.sub_ca(suite.name, upper)
    assert judged(leaf, pki.policy(suite.name), upper) is None
    assert judged(leaf, pki.policy(suite.name, also=[upper.certificate])) is None
    assert judged(leaf, pki.policy(suite.name)) == "unknown_issuer"
    assert judged(leaf, pki.policy(suite.name, pki.crl(ca.root, upper)), upper) == "revoked"
    assert judged(pki.issue_under(suite.name, lower, "Deep"), pki.policy(suite.name), lower, upper) == "bad_path"


def test_revocation_lists():
    ca = authority("rsa")
    leaf = ca.issue("Leaf", valid=(days(-30), days(30)))
    assert judged(leaf, pki.policy("rsa", require_crl=True)) == "crl_missing"
    assert judged(leaf, pki.policy("rsa", pki.crl(ca.root, issued=-9, until=-1), require_crl=True)) == "crl_stale"
    assert judged(leaf, pki.policy("rsa", pki.crl(ca.root), require_crl=True)) is None
    assert pki.policy("rsa").trust.require(leaf.certificate, days(0)).warnings[0].code == "crl_missing"
    assert judged(leaf, pki.policy("rsa", pki.crl(ca.root, leaf), at=days(-2))) is None
    forged = pki.crl(Authority(needs.suite("rsa")).root)
    assert judged(leaf, pki.policy("rsa", forged, require_crl=True)) == "crl_missing"
    held = pki.crl(ca.root, leaf, issued=-1, reason=pki.ON_HOLD)
    assert judged(leaf, pki.policy("rsa", held)) == "revoked"
    assert judged(leaf, pki.policy("rsa", held, pki.crl(ca.root))) is None


def test_a_stamp_from_openssl_outlives_the_certificate(suite, tmp_path):
    ca, service = authority(suite.name), pki.StampService(suite.name, tmp_path)
    signer = ca.issue("Short-lived", valid=(days(-1), days(2)))
    plain = cades.sign([b"x"], signer.identity, days(0))
    stamped, at = timestamps.stamp(plain, service.reply)

    (info,) = SignedData(stamped).signers
    for name, data in {"token": info.unsigned[TIME_STAMP][0], "value": info.value, "sig": stamped, "x": b"x"}.items():
        (tmp_path / name).write_bytes(data)
    root, _ = ca.root.save(tmp_path, "ca")
    openssl("ts", "-verify", "-token_in", "-in", tmp_path / "token", "-data", tmp_path / "value", "-CAfile", root)
    openssl(
        "cms",
        "-verify",
        "-cades",
        "-binary",
        "-inform",
        "DER",
        "-in",
        tmp_path / "sig",
        "-content",
        tmp_path / "x",
        "-CAfile",
        root,
    )

    years_later = pki.policy(suite.name, pki.crl(ca.root, signer, since=1), at=days(90))
    assert verify(plain, [b"x"], years_later).fault.code == "expired"
    result = verify(stamped, [b"x"], years_later)
    assert result.trusted and result.signers[0].stamped_at == at
    stolen = pki.policy(suite.name, pki.crl(ca.root, service.issued, since=50), at=days(90))
    assert verify(stamped, [b"x"], stolen).fault.code == "expired"


def test_an_answer_to_another_query_is_refused(tmp_path):
    service, replies = pki.StampService("rsa", tmp_path), []
    first, second = (cades.sign([each], holder("rsa", "A").identity, days(0)) for each in (b"1", b"2"))
    timestamps.stamp(first, lambda query: replies.append(service.reply(query)) or replies[0])
    with pytest.raises(SigningError, match="another query"):
        timestamps.stamp(first, lambda _: replies[0])
    with pytest.raises(SigningError, match="another signature"):
        timestamps.stamp(second, lambda _: replies[0])
    with pytest.raises(SigningError, match="refused"):
        timestamps.stamp(first, lambda _: service.reply(b"nonsense"))


@pytest.mark.parametrize("address", ["http://ca.example/a%20b.crl", "ldap:///CN=УЦ"])
def test_a_crl_for_one_address_covers_the_certificates_that_name_it(address):
    points = der.octets(der.sequence(pki.distribution_point("http://first.example/ca.crl", address)))
    root = authority("rsa").root
    signer = pki.issue_under("rsa", root, "A", der.sequence(der.oid("2.5.29.31"), points))
    signature = cades.sign([b"x"], signer.identity, days(0))
    for named, fault in ((address, None), ("http://other.example/ca.crl", "crl_missing")):
        found = verify(signature, [b"x"], pki.policy("rsa", pki.crl(root, address=named), require_crl=True)).fault
        assert (found and found.code) == fault


def test_a_certificate_whose_length_ends_in_0x80():
    def issued(padding):
        point = pki.distribution_point("http://УЦ.example/" + "a" * padding)
        return pki.issue_under(
            "rsa", authority("rsa").root, "A", der.sequence(der.oid("2.5.29.31"), der.octets(der.sequence(point)))
        )

    signer, padding = issued(300), 300
    while (last_of_length := signer.certificate.der[7]) != 0x80:  # the serial number's length varies
        signer = issued(padding := padding + (0x80 - last_of_length) % 256)
    assert verify(cades.sign([b"x"], signer.identity, days(0)), [b"x"], pki.policy("rsa")).trusted


def test_a_ca_certified_anew_for_the_same_key_serves_when_its_first_certificate_has_expired():
    root = authority("rsa").root
    old, new = (pki.quick(root, "CA", pki.IS_CA, key="C", valid=valid) for valid in ((-100, -1), (-100, 50)))
    policy = pki.policy("rsa", also=[old.certificate, new.certificate])
    assert policy.trust.require(pki.quick(old, "A").certificate, days(0)).path[1] == new.certificate


def test_a_tangle_of_certificates_ends():
    knot = pki.quick(None, "Knot", pki.IS_CA)
    tangle = [pki.quick(knot, "Knot", pki.IS_CA) for _ in range(30)]
    assert judged(pki.quick(knot, "A"), pki.policy("rsa"), *tangle) == "unknown_issuer"
