"""Certification paths: finding one, and holding it against RFC 5280."""

import asyncio
from collections.abc import Iterable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any

from asn1crypto import core, keys, x509

from signing.encoding import ber
from signing.errors import parsing
from signing.pki.certificates import Certificate
from signing.suites import algorithms

MAX_LENGTH = 8
Path = tuple[Certificate, ...]  # from the holder upwards


def paths_from(certificate: Certificate, issuers: Sequence[Certificate]) -> Iterator[Path]:
    """Chains of true signatures, shortest first. Each issuer is tried once, so a tangle costs no more than a line."""
    found: list[Path] = [(certificate,)]
    seen = {certificate}
    for path in found:
        yield path
        for issuer in issuers if len(path) < MAX_LENGTH else ():
            if issuer not in seen and issued(path[-1], issuer):
                seen.add(issuer)
                found.append((*path, issuer))


def issued(certificate: Certificate, issuer: Certificate) -> bool:
    return certificate.issuer_der == issuer.subject_der and _made_by(certificate.der, issuer.public_key_der)


_made_by = lru_cache(maxsize=4096)(algorithms.made_by)


def links(path: Path) -> Iterable[tuple[Certificate, Certificate]]:
    """Each certificate with its issuer."""
    return pairwise(path)


@lru_cache(maxsize=2048)
def violation(path: Path) -> str | None:
    """Which constraint a path that ends in a root breaks. Dates and revocation are the caller's to check."""
    from pyhanko_certvalidator import ValidationContext
    from pyhanko_certvalidator.authority import CertTrustAnchor
    from pyhanko_certvalidator.errors import ValidationError
    from pyhanko_certvalidator.path import ValidationPath
    from pyhanko_certvalidator.policy_decl import AcceptAllAlgorithms
    from pyhanko_certvalidator.validate import async_validate_path

    if len(path) == 1:
        return None
    validator = _signature_validator()
    holder, *between, root = map(_as_asn1, path)
    try:
        with parsing("certificate", "bad_certificate"):
            context = ValidationContext(
                trust_roots=[root],
                moment=max(each.not_before for each in path),
                algorithm_usage_policy=AcceptAllAlgorithms(),  # signing.algorithms refuses the weak ones
                signature_validator=validator,
            )
            asyncio.run(async_validate_path(context, ValidationPath(CertTrustAnchor(root), between[::-1], holder)))
    except ValidationError as error:
        return error.failure_msg
    return None


def _as_asn1(certificate: Certificate) -> x509.Certificate:
    """asn1crypto takes any length that ends in 0x80 for an indefinite one, and would encode the signed part anew."""
    parsed, signed_part = x509.Certificate.load(certificate.der), ber.fields(certificate.der)[0]
    parsed["tbs_certificate"].dump = lambda force=False: signed_part
    return parsed


@cache
def _signature_validator() -> Any:
    from pyhanko_certvalidator.sig_validate import SignatureValidator

    class WithGost(SignatureValidator):
        def validate_signature(
            self,
            signature: bytes,
            signed_data: bytes,
            public_key_info: Any,
            signature_algorithm: Any,
            *_: Any,
            **__: Any,
        ) -> None:
            algorithms.check_signed(public_key_info.dump(), signature_algorithm.dump(), signed_data, signature)

    _teach_asn1crypto_gost()
    return WithGost()


def _teach_asn1crypto_gost() -> None:
    """It raises on a public key of a type it does not know. Have it keep such a key as opaque bits."""
    callbacks = keys.PublicKeyInfo._spec_callbacks
    known = callbacks["public_key"]

    def spec(key_info: Any) -> Any:
        try:
            return known(key_info)
        except KeyError:
            return core.OctetBitString, None

    callbacks["public_key"] = spec
