"""Certificates and CRLs that are wrong in one chosen way, and a real time-stamp service."""

import http.server
import secrets
import threading
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta

from signing.cms import cades
from signing.cms.verification import verify
from signing.encoding import ber, der
from signing.keys.identity import Identity
from signing.pki.authority import Issued, extension
from signing.pki.certificates import Certificate
from signing.pki.crls import Crl
from signing.pki.names import COMMON_NAME
from signing.pki.trust import TrustStore
from signing.pki.verdicts import Policy
from tests.support import needs
from tests.support.gateway import SCOPE, authority, holder
from tests.support.openssl import openssl

KEY_COMPROMISE, SUPERSEDED, CEASED, ON_HOLD = 1, 4, 5, 6
IS_CA = extension("basic_constraints", {"ca": True}, critical=True)


def days(number):
    return datetime.now(UTC).replace(microsecond=0) + timedelta(days=number)


def policy(suite_name, *crls, at=None, scope=None, require_crl=False, also=()):
    trust = TrustStore([authority(suite_name).root.certificate, *also], map(Crl, crls), require_crl=require_crl)
    return Policy(trust, at or days(0), scope)


def issue_under(suite_name, issuer, name, *extensions, valid=None, subject=None):
    ca = authority(suite_name)
    extensions = list(extensions) or [extension("extended_key_usage", [SCOPE])]
    return ca.certify(name, ca.suite, issuer.identity, valid or (days(-100), days(100)), extensions, subject)


def sub_ca(suite_name, issuer=None, **constraints):
    limits = extension("basic_constraints", {"ca": True, **constraints}, critical=True)
    return issue_under(suite_name, issuer or authority(suite_name).root, f"Подчиненный УЦ {constraints}", limits)


def distribution_point(*addresses):
    names = [der.tagged(0x86, each.encode()) for each in addresses]
    return der.sequence(der.tagged(0xA0, der.tagged(0xA0, *names)))


def raw_extension(oid, value, critical=False):
    return der.sequence(der.oid(oid), b"\x01\x01\xff" * critical, der.octets(value))


def name(*attributes):
    """Each is an OID and a text, or an OID and a value that is already encoded."""
    encoded = ((oid, each if isinstance(each, bytes) else der.tagged(0x0C, each.encode())) for oid, each in attributes)
    return der.sequence(*(der.set_of(der.sequence(der.oid(oid), value)) for oid, value in encoded))


def signed_by(issuer, body):
    identity = issuer.identity
    signature = identity.key.sign_digest(identity.suite.digest([body]))
    return der.sequence(body, identity.suite.certificate_signature_algorithm, der.tagged(0x03, b"\0", signature))


def quick(issuer, subject, *extensions, key="A", valid=(-100, 100), serial=None, issuer_name=None):
    """A certificate with only these extensions. It borrows the key of `holder(key)`, since making a key is slow.

    With no issuer it is a root. `valid` is in days from now.
    """
    owner = holder(issuer.identity.suite.name if issuer else "rsa", key)
    subject = subject if isinstance(subject, bytes) else name((COMMON_NAME, subject))
    body = der.sequence(
        der.tagged(0xA0, der.integer(2)),
        der.integer(serial or secrets.randbits(64) + 1),
        owner.identity.suite.certificate_signature_algorithm,
        issuer_name or (issuer.certificate.subject_der if issuer else subject),
        der.sequence(*(der.time(days(each)) for each in valid)),
        subject,
        owner.certificate.public_key_der,
        der.tagged(0xA3, der.sequence(*extensions)) if extensions else b"",
    )
    return Issued(Identity(Certificate(signed_by(issuer or owner, body)), owner.identity.key), owner.key_pem)


def crl(issuer, *revoked, since=-1, issued=0, until=7, reason=None, address=None, scope=b"", more=(), named=None):
    """`since`, `issued` and `until` are days from now. `scope` is the content of an issuingDistributionPoint."""
    why = der.sequence(raw_extension("2.5.29.21", bytes([0x0A, 1, reason]))) if reason is not None else b""
    entries = [der.sequence(each.certificate.serial_der, der.time(days(since)), why) for each in revoked]
    scope = ber.body(distribution_point(address)) + scope if address else scope
    extensions = [*([raw_extension("2.5.29.28", der.sequence(scope), critical=True)] if scope else []), *more]
    body = der.sequence(
        der.integer(1),
        issuer.identity.suite.certificate_signature_algorithm,
        named or issuer.certificate.subject_der,
        der.time(days(issued)),
        der.time(days(until)),
        der.sequence(*entries) if entries else b"",
        der.tagged(0xA0, der.sequence(*extensions)) if extensions else b"",
    )
    return signed_by(issuer, body)


def signature(issued, *chain, content=b"x", on=0):
    identity = Identity(issued.certificate, issued.identity.key, tuple(each.certificate for each in chain))
    return cades.sign([content], identity, days(on))


def judged(signed, policy, content=b"x"):
    """The one signer of an intact signature."""
    (signer,) = verify(signed, [content], policy).signers
    assert signer.intact and signer.trusted == (signer.fault is None), signer.fault
    return signer


def fault(signed, policy):
    found = judged(signed, policy).fault
    return found and found.code


def codes(signer):
    return [each.code for each in signer.warnings]


@contextmanager
def web_service(answer):
    """`answer(path, body)` gives the bytes to reply with, or None for 503. Yields the address."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            with suppress(ConnectionError):  # a test may kill the client
                length = int(self.headers.get("Content-Length", 0))
                if len(body := self.rfile.read(length)) == length:
                    reply = answer(self.path, body)
                    self.send_response(503 if reply is None else 200)
                    self.end_headers()
                    self.wfile.write(reply or b"")

        def do_GET(self):
            self.do_POST()

        def log_message(self, *_):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


class StampService:
    """`openssl ts -reply`, under a certificate of the test CA."""

    def __init__(self, suite_name, folder, valid=None):
        if suite_name != "rsa":
            needs.gost_backend("engine")
        purpose = extension("extended_key_usage", ["time_stamping"], critical=True)
        self.issued = issue_under(suite_name, authority(suite_name).root, "Служба меток времени", purpose, valid=valid)
        certificate, key = self.issued.save(folder, "tsa")
        digest = {"rsa": "sha256", "gost2012-256": "md_gost12_256", "gost2012-512": "md_gost12_512"}[suite_name]
        self.up, self._config, self._lock = True, folder / "tsa.cnf", threading.Lock()
        self._config.write_text(
            f"[tsa]\ndefault_tsa=t\n[t]\nserial={folder}/serial\nsigner_cert={certificate}\nsigner_key={key}\n"
            f"signer_digest={digest}\ndigests={digest}\ndefault_policy=1.2.3.4\ness_cert_id_alg=sha256\n"
        )

    def reply(self, query):
        with self._lock:
            return openssl("ts", "-reply", "-config", self._config, "-queryfile", "/dev/stdin", stdin=query)

    def listening(self):
        return web_service(lambda _, query: self.reply(query) if self.up else None)
