"""Certificates and CRLs that are wrong in one chosen way, and a real time-stamp service."""

import http.server
import threading
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta

from signing.encoding import der
from signing.pki.authority import extension
from signing.pki.crls import Crl
from signing.pki.trust import TrustStore
from signing.pki.verdicts import Policy
from tests.support.gateway import SCOPE, authority
from tests.support.openssl import openssl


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


def crl(issuer, *revoked, since=-1, issued=0, until=7, hold=False, address=None):
    """`since`, `issued` and `until` are days from now."""
    identity = issuer.identity
    algorithm = identity.suite.certificate_signature_algorithm
    on_hold = der.sequence(der.sequence(der.oid("2.5.29.21"), der.octets(b"\x0a\x01\x06"))) if hold else b""
    entries = [der.sequence(each.certificate.serial_der, der.time(days(since)), on_hold) for each in revoked]
    dates = der.time(days(issued)), der.time(days(until))
    listed = der.sequence(*entries) if entries else b""
    part = address and der.sequence(der.oid("2.5.29.28"), der.octets(distribution_point(address)))
    scope = der.tagged(0xA0, der.sequence(part)) if part else b""
    body = der.sequence(der.integer(1), algorithm, identity.certificate.subject_der, *dates, listed, scope)
    signature = identity.key.sign_digest(identity.suite.digest([body]))
    return der.sequence(body, algorithm, der.tagged(0x03, b"\0", signature))


@contextmanager
def web_service(answer):
    """`answer(path, body)` gives the bytes to reply with, or None for 503. Yields the address."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            reply = answer(self.path, self.rfile.read(int(self.headers.get("Content-Length", 0))))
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
        purpose = extension("extended_key_usage", ["time_stamping"], critical=True)
        self.issued = issue_under(suite_name, authority(suite_name).root, "Служба штампов", purpose, valid=valid)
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
