"""A signature counts only with a digest that belongs to its key."""

import pytest

from signing.errors import SigningError
from signing.suites import GOST_256, algorithms
from tests.support.gateway import holder


@pytest.mark.parametrize(
    ("suite_name", "digest_oid"),
    [("gost2012-256", algorithms.SHA_256), ("gost2012-256", algorithms.GOST_94), ("rsa", GOST_256.digest_oid)],
)
def test_a_digest_of_another_family_is_refused_though_it_has_the_right_length(suite_name, digest_oid):
    one, digest = holder(suite_name, "A").identity, bytes(range(32))
    signature = one.key.sign_digest(digest)
    algorithms.check_digest(one.certificate.public_key_der, one.suite.digest_oid, digest, signature)
    with pytest.raises(SigningError, match="not made with"):
        algorithms.check_digest(one.certificate.public_key_der, digest_oid, digest, signature)
