"""A time-stamp service that follows the test's clock, and Bouncy Castle as a second reader and writer of records."""

import hashlib
import subprocess
from contextlib import contextmanager
from datetime import UTC, timedelta
from pathlib import Path

from gateway.clock import Clock
from signing.cms.timestamps import request_stamp
from signing.encoding import ber, der
from signing.pki.authority import extension
from tests.support import needs, pki
from tests.support.gateway import authority

_TST_INFO = der.oid("1.2.840.113549.1.9.16.1.4")
_JARS = [Path(f"/usr/share/java/{name}.jar") for name in ("bcpkix", "bcprov", "bcutil")]


class ClockedService:
    """It answers in this process, so it is quick. Its certificate lasts `days` from the moment of `replace_key`."""

    def __init__(self, suite_name="rsa", days=3650):
        self._authority, self.up, self.requests = authority(suite_name), True, 0
        self.replace_key(days)

    def replace_key(self, days, authority=None):
        ca, now = authority or self._authority, Clock().now().replace(microsecond=0)
        self.ends = now + timedelta(days=days)
        purpose = extension("extended_key_usage", ["time_stamping"], critical=True)
        valid = (now - timedelta(days=1), self.ends)
        self.issued = ca.certify(
            f"Служба меток времени до {self.ends:%Y}", ca.suite, ca.root.identity, valid, [purpose]
        )

    def stamp(self, digest_oid, digest):
        return request_stamp(digest_oid, digest, self.reply)

    def reply(self, query):
        self.requests += 1
        _, imprint, *options = ber.fields(query)
        now = der.tagged(0x18, f"{Clock().now().astimezone(UTC):%Y%m%d%H%M%SZ}".encode())
        nonce = [each for each in options if each[0] == 0x02]
        info = der.sequence(der.integer(1), der.oid("1.2.3.4"), imprint, der.integer(self.requests), now, *nonce)
        return der.sequence(der.sequence(der.integer(0)), self._signed(info))

    @contextmanager
    def serving(self, gateway):
        with pki.web_service(lambda _, query: self.reply(query) if self.up else None) as address:
            gateway.configure("timestamp", url=address, timeout_seconds=60)
            yield self

    def _signed(self, info):
        identity, certificate = self.issued.identity, self.issued.certificate
        suite, named = identity.suite, der.sequence(der.octets(hashlib.sha256(certificate.der).digest()))
        values = {
            "1.2.840.113549.1.9.3": _TST_INFO,
            "1.2.840.113549.1.9.4": der.octets(suite.digest([info])),
            "1.2.840.113549.1.9.16.2.47": der.sequence(der.sequence(named)),
        }
        attributes = sorted(der.sequence(der.oid(oid), der.set_of(value)) for oid, value in values.items())
        digest, signature = der.sequence(der.oid(suite.digest_oid)), suite.digest([der.set_of(*attributes)])
        signer = der.sequence(
            *(der.integer(1), certificate.issuer_and_serial, digest, der.tagged(0xA0, *attributes)),
            *(suite.signature_algorithm, der.octets(identity.key.sign_digest(signature))),
        )
        content = der.sequence(_TST_INFO, der.tagged(0xA0, der.octets(info)))
        parts = (der.set_of(digest), content, der.tagged(0xA0, certificate.der), der.set_of(signer))
        return der.sequence(der.oid("1.2.840.113549.1.7.2"), der.tagged(0xA0, der.sequence(der.integer(3), *parts)))


def bouncy_castle(*arguments):
    """Runs Records.java, and returns the lines that it printed."""
    if not all(each.exists() for each in _JARS):
        needs.lacking("the package libbcpkix-java")
    java = [needs.program("java"), "-XX:TieredStopAtLevel=1", "-Xshare:auto", "-cp", ":".join(map(str, _JARS))]
    line = [*java, Path(__file__).with_name("Records.java"), *map(str, arguments)]
    done = subprocess.run(line, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()
