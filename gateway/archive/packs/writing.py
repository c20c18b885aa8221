"""Writing a document's evidence pack."""

import hashlib
import json
import zipfile
from collections.abc import Iterator, Sequence
from typing import IO

from sqlmodel import Session, col, select

from gateway.archive.packs import layout, protocol
from gateway.archive.packs.contents import Contents, Members
from gateway.archive.packs.judging import judge_records, judge_signature
from gateway.archive.packs.layout import MANIFEST, MANIFEST_SIGNATURE, Signed
from gateway.archive.packs.script import GOST_CONFIG, GOST_SETTINGS, STAMP_TOKEN, STAMPED_VALUE, Script
from gateway.archive.packs.validation import add_validation_data
from gateway.archive.proofs.chains import Chains
from gateway.archive.proofs.records import Records
from gateway.documents import descriptions
from gateway.documents.search import Found, find
from gateway.home import Home
from gateway.language import speaking
from gateway.pki.statements import StatementSigner
from gateway.pki.trust import load_trust
from gateway.registry.catalog import StoredCatalog
from gateway.results import to_json
from gateway.store.tables.documents import Signature
from gateway.store.tables.journal import JournalEntry
from gateway.store.tables.keys import OwnKey
from gateway.store.tables.registry import PartyCertificate
from signing.cms.signed_data import TIME_STAMP, SignedData
from signing.cms.timestamps import Stamp
from signing.errors import SigningError
from signing.pki.certificates import Certificate, parse_certificate
from signing.pki.verdicts import Policy, Signer

_GOST_ARC = "1.2.643."


def write_pack(home: Home, document_id: str, output: IO[bytes]) -> None:
    statement_signer, manifest = StatementSigner(home), ""
    with zipfile.ZipFile(output, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as pack:
        with home.reading() as session:
            members = _Pack(home, session, find(session, document_id), statement_signer.signer.certificate).complete()
        for name in members.names:
            digest = hashlib.sha256()
            with pack.open(name, "w", force_zip64=True) as member:
                for chunk in members.read(name):
                    digest.update(chunk)
                    member.write(chunk)
            manifest += f"{digest.hexdigest()}  {name}\n"
        pack.writestr(MANIFEST, manifest)
        pack.writestr(MANIFEST_SIGNATURE, statement_signer.sign([manifest.encode()]))


class _Pack:
    """It judges the signatures as `edo verify` will, so that the protocol can say what they prove."""

    def __init__(self, home: Home, session: Session, found: Found, maker: Certificate) -> None:
        self._home, self._session, self._found, self._maker = home, session, found, maker
        self._members = members = Members(home, Records(session, Chains(session)))
        self._contents = Contents(home, session, found, members)
        self._policy = policy = Policy(load_trust(session, home.settings), home.clock.now(), None, self._registered())
        self._records = judge_records(members.proofs, members.read, policy)
        self._signers = {each: self._judge(each) for each in self._contents.signatures}

    def complete(self) -> Members:
        members, contents, (document, _) = self._members, self._contents, self._found
        self._add_checks()
        members.add(layout.DESCRIPTION, _json(self._description()))
        members.add("form.json", _json(StoredCatalog(self._session).numbered[document.revision].as_dict()))
        subjects = [document.id, *(each.id for each in contents.messages if each not in contents.withheld)]
        entries = select(JournalEntry).where(col(JournalEntry.subject).in_(subjects)).order_by(col(JournalEntry.seq))
        lines = (_json({"hash": each.hash, "body": each.body}, None) for each in self._session.exec(entries))
        members.add("journal.jsonl", b"".join(lines))
        judged = protocol.Judged(contents, self._signers, self._records, self._maker)
        members.add("protocol.html", protocol.render(self._home, self._session, self._found, judged))
        return members

    def _judge(self, signed: Signed) -> list[Signer]:
        if signed.file is not None:
            return judge_signature(signed, self._members.read, self._records.get(signed.signature), self._policy)
        try:  # the file is destroyed, but the protocol can still name who signed it
            parsed = self._parsed(signed)
            return [Signer(parsed.certificate_of(each, self._policy.certificates)) for each in parsed.signers]
        except SigningError:
            return []

    def _add_checks(self) -> None:
        """The certificates and CRLs, and check.sh, which uses them."""
        by_signature = {
            signed: [each.certificate for each in signers if each.certificate]
            for signed, signers in self._signers.items()
        }
        stamps = [
            *(stamp for each in self._records.values() for stamp in each.stamps),
            *filter(None, [own_stamp := self._add_own_stamp()]),
        ]
        services = [stamp.service for signers in self._signers.values() for each in signers for stamp in each.stamps]
        signers = [self._maker, *(each for some in by_signature.values() for each in some)]
        signers += [*services, *(each.service for each in stamps)]
        carried = [each for signed in by_signature if signed.format == "cms" for each in self._carried(signed)]
        trust = self._policy.trust.helped_by([*carried, *(each for stamp in stamps for each in stamp.certificates)])
        shown = [each for each in self._policy.certificates if each.fingerprint in self._contents.encrypted_to]
        add_validation_data(self._members, trust, signers, shown)

        needs_gost = any(
            link.key_algorithm.startswith(_GOST_ARC) for each in signers for link in trust.known_path(each)
        )
        script = Script(trust, needs_gost=needs_gost)
        script.check_signature(Signed("manifest", "cms", MANIFEST_SIGNATURE, MANIFEST, self._policy.at), [self._maker])
        for signed, certificates in by_signature.items():
            script.check_signature(signed, certificates)
        if own_stamp:
            script.check_stamp(own_stamp.service, own_stamp.at)
        if needs_gost:
            self._members.add(GOST_CONFIG, GOST_SETTINGS)
        self._members.add("check.sh", script.text().encode())

    def _add_own_stamp(self) -> Stamp | None:
        """The stamp inside our signature of the document, taken out so that openssl can check it."""
        document, _ = self._found
        signature = self._session.get(Signature, document.id)
        if document.incoming or not (signature and signature.stamped_at):
            return None
        signer = SignedData(signature.der).signers[0]
        if not (tokens := signer.unsigned.get(TIME_STAMP)):
            return None
        self._members.add(STAMP_TOKEN, tokens[0])
        self._members.add(STAMPED_VALUE, signer.value)
        return Stamp(tokens[0])

    def _description(self) -> dict[str, object]:
        """The keys `signed_file`, `signed_at` and `signed_messages` are those that the first release wrote."""
        signatures = self._contents.signatures
        own = next(
            (each for each in signatures if each.role == "document" and each.format == "cms" and each.file), None
        )
        extra = {
            **({"signed_file": own.file, "signed_at": own.recorded_at} if own else {}),
            "signed_messages": {each.signature: each.recorded_at for each in signatures if each.format == "smime"},
            "pack_format": layout.FORMAT,
            "signatures": signatures,
            "proofs": self._members.proofs,
        }
        with speaking("en"):
            return {**to_json(descriptions.describe(self._session, [self._found])[0]), **to_json(extra)}

    def _registered(self) -> Sequence[Certificate]:
        """Ours and the party's, for a signature that does not carry its certificate."""
        theirs = select(PartyCertificate.der).where(PartyCertificate.party_code == self._found[1].party_code)
        encoded = [*self._session.exec(select(OwnKey.certificate)), *self._session.exec(theirs)]
        return [parse_certificate(each) for each in encoded]

    def _carried(self, signed: Signed) -> Iterator[Certificate]:
        if any(each.certificate for each in self._signers[signed]):
            yield from self._parsed(signed).certificates

    def _parsed(self, signed: Signed) -> SignedData:
        return SignedData(b"".join(self._members.read(signed.signature)))


def _json(value: object, indent: int | None = 2) -> bytes:
    return (json.dumps(value, ensure_ascii=False, indent=indent) + "\n").encode()
