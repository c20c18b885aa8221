"""The certificates and CRLs that a pack's own signatures and stamps rest on, and no others."""

from collections.abc import Iterable

from gateway.archive.packs.contents import Members
from gateway.archive.packs.layout import AUTHORITIES, CERTIFICATES, CRLS
from signing.encoding.armor import to_pem
from signing.pki.certificates import Certificate
from signing.pki.crls import Crl
from signing.pki.extensions import ALL_REASONS
from signing.pki.paths import links
from signing.pki.trust import TrustStore


def certificate_member(certificate: Certificate) -> str:
    return f"trust/{certificate.fingerprint[:16]}.cer"


def needed_crls(trust: TrustStore, certificate: Certificate, issuer: Certificate) -> list[Crl]:
    """The newest list that covers the certificate, and the newest that revokes it.

    It takes several to cover it only where the CA keeps a list for each reason of revocation.
    """
    needed, uncovered, is_revoked = [], set(ALL_REASONS), False
    for crl in trust.lists_of(issuer):
        status = crl.status_of(certificate)
        if status and (status.reasons & uncovered or (status.revocation and not is_revoked)):
            needed.append(crl)
            uncovered -= status.reasons
            is_revoked |= status.revocation is not None
    return needed


def add_validation_data(
    members: Members, trust: TrustStore, signers: Iterable[Certificate], others: Iterable[Certificate]
) -> None:
    """`signers` includes the time-stamp services. The `others` are only shown, so they need no CRL."""
    paths = [trust.known_path(each) for each in dict.fromkeys(signers)]
    chain = list(dict.fromkeys(each for path in (*paths, *map(trust.known_path, others)) for each in path))
    members.add(CERTIFICATES, b"".join(each.pem for each in chain))
    if authorities := [each for each in chain if trust.holds(each)]:
        members.add(AUTHORITIES, b"".join(each.pem for each in authorities))
    for each in chain:
        members.add(certificate_member(each), each.der)
    pairs = dict.fromkeys(pair for path in paths for pair in links(path))
    if crls := {crl.fingerprint: crl for pair in pairs for crl in needed_crls(trust, *pair)}:
        members.add(CRLS, b"".join(to_pem("X509 CRL", each.der) for each in crls.values()))
    for fingerprint, crl in crls.items():
        if members.has_record(fingerprint):  # a record covers the list in DER; without one it would only take room
            members.add(f"trust/{fingerprint[:16]}.crl", crl.der)
