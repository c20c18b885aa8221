"""Whether to believe a certificate at a given time: a path to a root, dates, and revocation."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from signing.encoding.armor import unarmor
from signing.errors import SigningError
from signing.pki.certificates import Certificate, bundled, is_bundle
from signing.pki.crls import Crl, Revocation, looks_like_crl
from signing.pki.paths import Path, links, paths_from, violation

_CERTIFICATES, _CRLS = 0xA0, 0xA1


@dataclass(frozen=True)
class Trusted:
    path: Path
    warnings: tuple[str, ...]


class TrustStore:
    """Self-signed `authorities` are the roots. The others only help to build a path."""

    def __init__(
        self, authorities: Iterable[Certificate] = (), crls: Iterable[Crl] = (), *, require_crl: bool = False
    ) -> None:
        self.authorities = tuple(authorities)
        self.crls = tuple(sorted(crls, key=lambda each: each.issued_at, reverse=True))
        self._roots = {each for each in self.authorities if each.is_root}
        self._require_crl = require_crl
        self._paths: dict[Certificate, Path] = {}

    def extended(self, authorities: Iterable[Certificate], crls: Iterable[Crl]) -> "TrustStore":
        return TrustStore((*self.authorities, *authorities), (*self.crls, *crls), require_crl=self._require_crl)

    def require(self, certificate: Certificate, at: datetime, carried: Sequence[Certificate] = ()) -> Trusted:
        """Raise, with the cause, unless the certificate deserves trust at that time."""
        faults = []
        for path in paths_from(certificate, (*self.authorities, *carried)):
            if path[-1] in self._roots:
                try:
                    return self._judge(path, at)
                except SigningError as fault:
                    faults.append(fault)
        if faults:
            raise faults[0]
        raise SigningError("unknown_issuer", f"No loaded root vouches for «{path[-1].issuer_name}», the issuer.")

    def require_unrevoked(self, certificate: Certificate, at: datetime) -> None:
        """The test for our own signing and encrypting, which need no root."""
        path = self.known_path(certificate)
        if len(path) == 1 and self._require_crl and certificate not in self._roots:
            raise SigningError("crl_missing", f"«{certificate.issuer_name}» is not loaded, so it has no CRL.")
        self._check_revocation(path, at)

    def is_revoked(self, certificate: Certificate, at: datetime) -> bool:
        return any(entry.at <= at for _, entry in self.revocations(self.known_path(certificate)))

    def known_path(self, certificate: Certificate) -> Path:
        """The way up through the loaded authorities, to a root if there is one."""
        if certificate not in self._paths:
            paths = list(paths_from(certificate, self.authorities))
            self._paths[certificate] = next((each for each in paths if each[-1] in self._roots), paths[-1])
        return self._paths[certificate]

    def intermediates(self, certificate: Certificate) -> Path:
        """The CAs below the root. A signature carries them, so that recipients need only the root."""
        return tuple(each for each in self.known_path(certificate)[1:] if not each.is_root)

    def revocations(self, path: Path) -> Iterator[tuple[Certificate, Revocation]]:
        for certificate, issuer in links(path):
            for age, crl in enumerate(self.lists_of(issuer)):
                if (entry := crl.revocation(certificate)) and not (entry.on_hold and age):
                    yield certificate, entry

    def lists_of(self, issuer: Certificate) -> list[Crl]:
        """Newest first."""
        return [each for each in self.crls if each.is_by(issuer)]

    def _judge(self, path: Path, at: datetime) -> Trusted:
        for each in path:
            if at > each.not_after:
                raise SigningError("expired", f"The certificate of «{each.name}» expired at {_said(each.not_after)}.")
            if at < each.not_before:
                raise SigningError(
                    "not_yet_valid", f"The certificate of «{each.name}» is not valid until {_said(each.not_before)}."
                )
        for each in path[1:]:
            # An old root may have no basicConstraints at all; loading it was the operator's decision.
            if not (each.is_ca or (each is path[-1] and each.is_ca is None)):
                raise SigningError("not_an_authority", f"«{each.name}» is not a CA, and may issue no certificate.")
        if cause := violation(path):
            raise SigningError("bad_path", f"{cause}.")
        return Trusted(path, self._check_revocation(path, at))

    def _check_revocation(self, path: Path, at: datetime) -> tuple[str, ...]:
        for certificate, entry in self.revocations(path):
            if entry.at <= at:
                raise SigningError(
                    "revoked", f"The certificate of «{certificate.name}» was revoked at {_said(entry.at)}."
                )
        gaps = [gap for certificate, issuer in links(path) if (gap := self._gap(certificate, issuer, at))]
        if gaps and self._require_crl:
            raise gaps[0]
        return tuple(each.message for each in gaps)

    def _gap(self, certificate: Certificate, issuer: Certificate, at: datetime) -> SigningError | None:
        newest = next((each for each in self.lists_of(issuer) if each.speaks_of(certificate)), None)
        if newest is None:
            return SigningError("crl_missing", f"No CRL of «{issuer.name}» covers «{certificate.name}».")
        if newest.next_update and newest.next_update < at:
            return SigningError("crl_stale", f"The CRL of «{issuer.name}» is stale since {_said(newest.next_update)}.")
        return None


def read_trust_file(data: bytes) -> tuple[list[Certificate], list[Crl]]:
    """The certificates and the CRLs in a DER, PEM or base64 file."""
    certificates: list[Certificate] = []
    crls: list[Crl] = []
    for label, body in unarmor(data):
        if label == "X509 CRL" or (not label and looks_like_crl(body)):
            crls.append(Crl(body))
        elif label in ("", "PKCS7", "CMS", "CERTIFICATE") and is_bundle(body):
            certificates += map(Certificate, bundled(body, _CERTIFICATES))
            crls += map(Crl, bundled(body, _CRLS))
        elif label in ("", "CERTIFICATE"):
            certificates.append(Certificate(body))
    if not (certificates or crls):
        raise SigningError("bad_certificate", "The file holds no certificate and no CRL.")
    return certificates, crls


def _said(moment: datetime) -> str:
    return f"{moment:%Y-%m-%d %H:%M} UTC"
