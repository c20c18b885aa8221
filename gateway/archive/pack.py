"""The evidence pack: all that is known of one document, in one zip, under a signed manifest."""

import hashlib
import json
import zipfile
from collections.abc import Iterable, Iterator
from datetime import datetime
from shlex import quote
from typing import IO

from sqlmodel import Session, col, select

from formcatalog.columns import as_cells
from gateway.archive.retention import Retention
from gateway.clock import iso
from gateway.documents import descriptions
from gateway.documents.search import find
from gateway.home import Home
from gateway.pki.keyring import Keyring, PrivateKeys
from gateway.pki.statements import StatementSigner
from gateway.pki.trust import load_trust
from gateway.results import to_json
from gateway.store.tables.documents import SealedCopy, Signature
from gateway.store.tables.inbound import Handling, Message
from gateway.store.tables.journal import JournalEntry
from gateway.store.tables.keys import OwnKey
from gateway.store.tables.registry import Party, PartyCertificate
from gateway.templating import printable_page
from gateway.text import safe_filename
from signing.cms import envelopes
from signing.cms.containers import SIGNED, Container
from signing.cms.signed_data import TIME_STAMP, SignedData
from signing.encoding.armor import to_pem, unarmor
from signing.mail import smime
from signing.mail.entities import Entity
from signing.pki.certificates import Certificate, parse_certificate
from signing.suites import RSA

MANIFEST, DESCRIPTION, CERTIFICATES = "manifest.sha256", "document.json", "certificates.pem"
Member = tuple[str, Iterable[bytes]]
_GOST_CONFIG = (
    b"openssl_conf = main\n[main]\nengines = engines\n[engines]\ngost = gost\n[gost]\ndefault_algorithms = ALL\n"
)


def write_pack(home: Home, document_id: str, output: IO[bytes]) -> None:
    statement_signer, manifest = StatementSigner(home), ""
    with home.reading() as session, zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as pack:
        for name, chunks in _Pack(home, session, document_id, statement_signer.signer.certificate).members():
            digest = hashlib.sha256()
            with pack.open(name, "w", force_zip64=True) as member:
                for chunk in chunks:
                    digest.update(chunk)
                    member.write(chunk)
            manifest += f"{digest.hexdigest()}  {name}\n"
        pack.writestr(MANIFEST, manifest)
        pack.writestr(f"{MANIFEST}.sig", statement_signer.sign([manifest.encode()]))


class _Pack:
    def __init__(self, home: Home, session: Session, document_id: str, statement_signer: Certificate) -> None:
        self._home, self._session, self._statement_signer = home, session, statement_signer
        self._document, self._delivery = self._found = find(session, document_id)
        self._signature = session.get(Signature, self._document.id)
        self._trust = load_trust(session, home.settings)
        self._certificates = [statement_signer]
        self._checks: list[str] = []
        self._signed_messages: dict[str, str] = {}
        self._signed_file: dict[str, str] = {}
        received = select(Message).where(Message.document_id == self._document.id).order_by(col(Message.id))
        self._messages = session.exec(received).all()

    def members(self) -> Iterator[Member]:
        self._check_cms(self._statement_signer, self._home.clock.now(), f"{MANIFEST}.sig", MANIFEST)
        document = self._document
        retention = Retention(self._session, self._home.settings, self._home.clock.today())
        form, (view,) = retention.forms[document.revision], descriptions.describe(self._session, [self._found])
        if not document.destroyed_at:
            yield from self._files()
            yield from self._mail()
        yield from self._trust_material()
        yield DESCRIPTION, [_json(to_json(view) | self._signed_file | {"signed_messages": self._signed_messages})]
        yield "form.json", [_json(form.as_dict())]
        subjects = [document.id, *(each.id for each in self._messages)]
        entries = select(JournalEntry).where(col(JournalEntry.subject).in_(subjects)).order_by(col(JournalEntry.seq))
        yield (
            "journal.jsonl",
            [_json({"hash": each.hash, "body": each.body}, None) for each in self._session.exec(entries)],
        )
        if any(each.key_algorithm != RSA.key_oid for each in self._certificates):
            self._checks.insert(0, 'export OPENSSL_CONF="$PWD/gost.cnf"')
            yield "gost.cnf", [_GOST_CONFIG]
        yield "check.sh", [(script := self._script()).encode()]
        yield (
            "protocol.html",
            printable_page(
                "protocol.html",
                document=document,
                delivery=self._delivery,
                party=self._session.get(Party, self._delivery.party_code) if self._delivery.party_code else None,
                contracts=view.contracts,
                cells=as_cells(form),
                evidence=descriptions.evidence_of(self._session, [self._found])[self._delivery.id],
                signature=self._signature,
                signer=self._signature and self._certificate(self._signature.signer),
                standing=retention.standings([self._found])[document.id],
                script=script,
                owner=self._home.settings.gateway.name,
                now=self._home.clock.now(),
            ),
        )

    def _files(self) -> Iterator[Member]:
        document, signature, blobs = self._document, self._signature, self._home.blobs
        name = safe_filename(document.filename)
        if signature and signature.content_sha256 and not document.incoming:
            yield f"submitted/{name}", blobs.read(document.sha256)
            yield f"document/{name}", blobs.read(signature.content_sha256)
        else:
            yield f"document/{name}", blobs.read(document.sha256)
        if not (signature and signature.der):
            return
        yield f"document/{name}.sig", [unarmor(signature.der)[0][1]]
        self._signed_file = {"signed_file": f"document/{name}", "signed_at": iso(signature.signed_at)}
        self._check_cms(
            self._certificate(signature.signer), signature.signed_at, f"document/{name}.sig", f"document/{name}"
        )
        signer = SignedData(signature.der).signers[0]
        if signature.stamped_at and (tokens := signer.unsigned.get(TIME_STAMP)):
            yield "stamp/token.der", tokens[:1]
            yield "stamp/signature-value.bin", [signer.value]
            token = SignedData(tokens[0])
            self._certificates += token.certificates
            if any(self._is_rooted(each) for each in token.certificates if not each.is_ca):
                files = "-in stamp/token.der -data stamp/signature-value.bin"
                self._checks.append(f"openssl ts -verify -token_in {files} {_trusting(signature.stamped_at)}")

    def _mail(self) -> Iterator[Member]:
        copies = select(SealedCopy).where(SealedCopy.delivery_id == self._delivery.id).order_by(col(SealedCopy.id))
        sent = [each for each in self._session.exec(copies) if each.message_id or each.encrypted_to]
        for number, copy in enumerate(sent, start=1):
            yield f"sent/{number}.{'eml' if copy.message_id else 'p7m'}", self._home.blobs.read(copy.sha256)
            self._certificates += [self._certificate(copy.encrypted_to)] if copy.encrypted_to else []
        for number, message in enumerate(self._messages, start=1):
            name = f"received/{number}-{message.kind}.eml"
            yield name, self._home.blobs.read(message.sha256)
            if message.kind in ("receipt", "document") and message.status == Handling.HANDLED:
                yield from self._partys_signature(name, message)

    def _partys_signature(self, name: str, message: Message) -> Iterator[Member]:
        """An encrypted message is also given opened, since only we could open it."""
        held = select(PartyCertificate.der).where(PartyCertificate.party_code == self._delivery.party_code)
        self._certificates += (certificates := [parse_certificate(each) for each in self._session.exec(held)])
        entity = Entity(b"".join(self._home.blobs.read(message.sha256)))
        if smime.is_opaque(entity) and Container(entity.content()).kind != SIGNED:
            recipients = PrivateKeys(self._home).recipients(Keyring(self._session, self._home.settings))
            entity, name = Entity(envelopes.decrypt(entity.content(), recipients)), name.replace(".eml", "-opened.eml")
            yield name, [entity.raw]
        if entity.media_type == "multipart/signed" or smime.is_opaque(entity):
            self._signed_messages[name] = iso(message.received_at)
            trusting = (
                f"{_trusting(message.received_at)} -purpose any"
                if any(map(self._is_rooted, certificates))
                else "-noverify"
            )
            self._checks.append(f"openssl cms -verify -in {name} {trusting} -out /dev/null")

    def _trust_material(self) -> Iterator[Member]:
        chain = dict.fromkeys(link for each in self._certificates for link in self._trust.known_path(each))
        yield CERTIFICATES, [each.pem for each in chain]
        if authorities := [each for each in chain if each in self._trust.authorities]:
            yield "ca.pem", [each.pem for each in authorities]
        if crls := [crl for each in authorities for crl in self._trust.lists_of(each)]:
            yield "crls.pem", [to_pem("X509 CRL", each.der) for each in crls]

    def _certificate(self, fingerprint: str) -> Certificate:
        if own := self._session.get(OwnKey, fingerprint):
            return parse_certificate(own.certificate)
        held = select(PartyCertificate.der).where(PartyCertificate.fingerprint == fingerprint)
        return parse_certificate(self._session.exec(held.limit(1)).one())

    def _is_rooted(self, certificate: Certificate) -> bool:
        top = self._trust.known_path(certificate)[-1]
        return top.is_root and top in self._trust.authorities

    def _check_cms(self, signer: Certificate, at: datetime, signature: str, content: str) -> None:
        self._certificates.append(signer)
        trusting = f"{_trusting(at)} -purpose any" if self._is_rooted(signer) else "-noverify"
        files = f"-in {quote(signature)} -content {quote(content)}"
        self._checks.append(f"openssl cms -verify -binary -inform DER {files} {trusting} -out /dev/null")

    def _script(self) -> str:
        return "\n".join(
            [
                "#!/bin/sh",
                "# Checks this pack with openssl alone. Run it in the unpacked folder.",
                "# First compare ca.pem with the CA's certificates from a source of your own.",
                "set -eu",
                *self._checks,
                "while read -r digest name; do",
                '  found=$(openssl dgst -sha256 -r < "$name")',
                '  [ "${found%% *}" = "$digest" ] || { echo "ALTERED: $name"; exit 1; }',
                f"done < {MANIFEST}",
                "echo OK",
                "",
            ]
        )


def _trusting(at: datetime) -> str:
    return f"-CAfile ca.pem -attime {int(at.timestamp())}"


def _json(value: object, indent: int | None = 2) -> bytes:
    return (json.dumps(value, ensure_ascii=False, indent=indent) + "\n").encode()
