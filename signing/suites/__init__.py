"""Algorithm suites. A certificate's key decides which one is used."""

from signing.errors import SigningError
from signing.pki.certificates import Certificate
from signing.suites.base import Suite
from signing.suites.gost import GOST_256, GOST_512
from signing.suites.rsa import RSA

__all__ = ["GOST_256", "GOST_512", "RSA", "Suite", "suite_for"]

_BY_KEY_ALGORITHM: dict[str, Suite] = {suite.key_oid: suite for suite in (GOST_256, GOST_512, RSA)}


def suite_for(certificate: Certificate) -> Suite:
    try:
        return _BY_KEY_ALGORITHM[certificate.key_algorithm]
    except KeyError:
        raise SigningError(
            "unsupported_algorithm",
            "The certificate of «{name}» has a key of type {oid}. "
            "Signing and encryption need GOST R 34.10-2012 or RSA.",
            name=certificate.name,
            oid=certificate.key_algorithm,
        ) from None
