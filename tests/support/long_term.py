"""Time-stamps and OCSP answers of any date, CAdES-X Long and CAdES-A, and a real OCSP responder.

No free tool here makes the long-term forms, so they are put together from the standards, apart from the reader's code.
"""

import hashlib
import os
import subprocess
import threading
from pathlib import Path

from signing.encoding import ber, der
from signing.pki.authority import extension
from tests.support import needs, pki
from tests.support.pki import days

_AA = "1.2.840.113549.1.9.16.2"
_SIGNED_DATA, _TST_INFO = "1.2.840.113549.1.7.2", "1.2.840.113549.1.9.16.1.4"
FOR_OCSP = extension("extended_key_usage", ["ocsp_signing"])


def attribute(oid, *values):
    return der.sequence(der.oid(oid), der.set_of(*values))


def moment(day):
    return der.tagged(0x18, f"{days(day):%Y%m%d%H%M%SZ}".encode())


def service(issuer, name="Служба", *more, valid=(-100, 100)):
    purpose = extension("extended_key_usage", ["time_stamping"], critical=True)
    return pki.quick(issuer, name, purpose, *more, key="B", valid=valid)


def token(by, data, day, *unsigned, content_type=_TST_INFO):
    suite, certificate = by.identity.suite, by.certificate
    algorithm = der.sequence(der.oid(suite.digest_oid))
    imprint = der.sequence(algorithm, der.octets(suite.digest([data])))
    info = der.sequence(der.integer(1), der.oid("1.2.3"), imprint, der.integer(7), moment(day))
    signed = [
        attribute("1.2.840.113549.1.9.3", der.oid(content_type)),
        attribute("1.2.840.113549.1.9.4", der.octets(suite.digest([info]))),
    ]
    signer = der.sequence(
        der.integer(1),
        certificate.issuer_and_serial,
        algorithm,
        der.tagged(0xA0, *sorted(signed)),
        suite.signature_algorithm,
        der.octets(by.identity.key.sign_digest(suite.digest([der.set_of(*signed)]))),
        der.tagged(0xA1, *unsigned) if unsigned else b"",
    )
    content = der.sequence(der.oid(content_type), der.tagged(0xA0, der.octets(info)))
    fields = der.integer(3), der.set_of(algorithm), content, der.tagged(0xA0, certificate.der), der.set_of(signer)
    return der.sequence(der.oid(_SIGNED_DATA), der.tagged(0xA0, der.sequence(*fields)))


def answer(by, issuer, about, day=0, *, revoked=None, reason=None, until=None, extensions=()):
    """A BasicOCSPResponse. `day`, `revoked` and `until` are days from now."""
    key = ber.body(ber.fields(issuer.certificate.public_key_der)[1])[1:]
    digests = (der.octets(hashlib.sha256(each).digest()) for each in (issuer.certificate.subject_der, key))
    named = der.sequence(der.sequence(der.oid("2.16.840.1.101.3.4.2.1")), *digests, about.certificate.serial_der)
    why = der.tagged(0xA0, bytes([0x0A, 1, reason])) if reason is not None else b""
    status = b"\x80\x00" if revoked is None else der.tagged(0xA1, moment(revoked), why)
    entry = der.sequence(named, status, moment(day), der.tagged(0xA0, moment(until)) if until is not None else b"")
    tail = der.tagged(0xA1, der.sequence(*extensions)) if extensions else b""
    body = der.sequence(der.tagged(0xA1, by.certificate.subject_der), moment(day), der.sequence(entry), tail)
    return der.sequence(*ber.fields(pki.signed_by(by, body)), der.tagged(0xA0, der.sequence(by.certificate.der)))


def revocation_values(crls=(), answers=()):
    lists = (der.tagged(tag, der.sequence(*each)) for tag, each in ((0xA0, crls), (0xA1, answers)) if each)
    return attribute(f"{_AA}.24", der.sequence(*lists))


class Builder:
    """Adds unsigned attributes to a signature, one step at a time."""

    def __init__(self, signature, content=b"x"):
        *self.head, signers = ber.fields(ber.body(ber.fields(signature)[1]))
        (signer,) = ber.fields(signers)
        self.fields, self.unsigned, self._content = ber.fields(signer), [], content

    @property
    def der(self):
        signer = der.sequence(*self.fields, der.tagged(0xA1, *self.unsigned) if self.unsigned else b"")
        return der.sequence(der.oid(_SIGNED_DATA), der.tagged(0xA0, der.sequence(*self.head, der.set_of(signer))))

    def add(self, *attributes):
        self.unsigned += attributes
        return self

    def stamp(self, by, day, *in_token):
        return self.add(attribute(f"{_AA}.14", token(by, ber.body(self.fields[-1]), day, *in_token)))

    def validation_data(self, certificates=(), crls=(), answers=()):
        def references(items):
            return der.sequence(*(der.sequence(der.octets(hashlib.sha256(each).digest())) for each in items))

        encoded = [each.certificate.der for each in certificates]
        self.add(attribute(f"{_AA}.21", references(encoded)), attribute(f"{_AA}.22", references([*crls, *answers])))
        return self.add(attribute(f"{_AA}.23", der.sequence(*encoded)), revocation_values(crls, answers))

    def cades_c(self, by, day):
        kinds = [der.oid(f"{_AA}.{number}") for number in (14, 21, 22)]
        covered = [ber.body(each) for kind in kinds for each in self.unsigned if ber.fields(each)[0] == kind]
        return self.add(attribute(f"{_AA}.25", token(by, ber.body(self.fields[-1]) + b"".join(covered), day)))

    def archive_v2(self, by, day, *, tagged=True):
        content_info, *bags = self.head[2:]
        outside = self._content if len(ber.fields(content_info)) == 1 else b""
        unsigned = der.tagged(0xA1, *self.unsigned) if tagged else b"".join(self.unsigned)
        data = b"".join((content_info, outside, *bags, *self.fields, unsigned))
        return self.add(attribute(f"{_AA}.48", token(by, data, day)))

    def archive_v3(self, by, day, *, index_oid="0.4.0.19122.1.5", leaving_out=()):
        suite, listed = by.identity.suite, [each for each in self.unsigned if each not in leaving_out]
        if index_oid == "0.4.0.19122.1.5":
            listed = [kind + value for kind, values in map(ber.fields, listed) for value in ber.fields(values)]
        bags = {each[0]: ber.fields(each) for each in self.head[3:]}
        parts = (bags.get(0xA0, []), bags.get(0xA1, []), listed)
        lists = (der.sequence(*(der.octets(suite.digest([each])) for each in part)) for part in parts)
        index = der.sequence(der.sequence(der.oid(suite.digest_oid)), *lists)
        data = b"".join((ber.fields(self.head[2])[0], suite.digest([self._content]), *self.fields, index))
        return self.add(attribute("0.4.0.1733.2.4", token(by, data, day, attribute(index_oid, index))))


class Responder:
    """`openssl ocsp`. It knows only the certificates that were given to `set`."""

    def __init__(self, folder, issuer, signer=None, options=()):
        folder.mkdir(exist_ok=True)
        self.asked, self._folder, self._rows, self._lock = 0, folder, {}, threading.Lock()
        certificate, key = (signer or pki.quick(issuer, "OCSP", FOR_OCSP, key="B")).save(folder, "responder")
        self._options = ["-CA", issuer.save(folder, "issuer")[0], "-rsigner", certificate, "-rkey", key, *options]
        self._program, self._environment = needs.program("openssl"), dict(os.environ)
        if issuer.identity.suite.name != "rsa":  # `openssl ocsp` takes an engine only from a configuration file
            needs.gost_backend("engine")
            self._environment["OPENSSL_CONF"] = str(Path(__file__).with_name("gost.cnf"))

    def set(self, issued, reason=None):
        """`reason` is openssl's word for it, such as keyCompromise. Without one the certificate is good."""
        revoked = f"{days(-1):%y%m%d%H%M%SZ},{reason}" if reason else ""
        serial = ber.body(issued.certificate.serial_der).lstrip(b"\0").hex().upper()
        self._rows[serial] = f"{'R' if reason else 'V'}\t490101000000Z\t{revoked}\t{serial}\tunknown\t/CN={serial}\n"
        return self

    def reply(self, query):
        with self._lock:
            self.asked += 1
            index, asked, answered = (self._folder / each for each in ("index.txt", "query", "answer"))
            index.write_text("".join(self._rows.values()))
            asked.write_bytes(query)
            line = [self._program, "ocsp", "-index", index, *self._options, "-reqin", asked, "-respout", answered]
            subprocess.run(line, env=self._environment, check=True, capture_output=True)
            return answered.read_bytes()

    def listening(self):
        return pki.web_service(lambda _, query: self.reply(query))
