"""Trust at its real size: python -m benchmarks.trust [--rsa] [URL URL]

Compares the CPU time of `edo send` and `edo verify` in two homes. One trusts a root and one CA. The other trusts
1,400 CAs, and holds a 30 MiB CRL of the very CA that issued the signer and the recipient.
`trust.require_crl` is on, so a command that passed over the CRL would fail.
Two URLs of empty PostgreSQL databases put the homes there; the server's own CPU time is not counted.
"""

import os
import random
import resource
import statistics
import sys
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

from benchmarks.measuring import edo, machine
from signing.cms import cades
from signing.encoding import ber, der
from signing.keys.identity import Identity
from signing.pki.authority import Authority, Issued, extension
from signing.suites import GOST_256, RSA

AUTHORITIES, CRL_MIB, RUNS = 1400, 30, 7
FORM, SCOPE = "DPMH_REESTR_AVANS_LIAB_PART_CON", "1.3.6.1.4.1.18545.1.2.1.7"
NOW = datetime.now(UTC)
VALID = NOW - timedelta(days=1), NOW + timedelta(days=365)


def signed(issuer: Identity, body: bytes) -> bytes:
    signature = issuer.key.sign_digest(issuer.suite.digest([body]))
    return der.sequence(body, issuer.suite.certificate_signature_algorithm, der.tagged(0x03, b"\0", signature))


def crl(issuer: Identity, mib: int) -> bytes:
    rng, date = random.Random(1), der.time(VALID[0])
    reason = der.sequence(der.sequence(der.oid("2.5.29.21"), der.octets(b"\x0a\x01\x04")))
    entries = bytearray()
    while len(entries) <= mib << 20:
        entries += der.sequence(b"\x02\x10\x01" + rng.randbytes(15), date, reason)
    head = der.integer(1), issuer.suite.certificate_signature_algorithm, issuer.certificate.subject_der
    return signed(issuer, der.sequence(*head, *map(der.time, VALID), der.sequence(bytes(entries))))


def make_files(folder: Path, authority: Authority) -> None:
    def certify(name: str, issuer: Issued, *extensions: bytes) -> Issued:
        return authority.certify(name, authority.suite, issuer.identity, VALID, list(extensions))

    is_ca = extension("basic_constraints", {"ca": True}, critical=True)
    own = certify("УЦ 0000", authority.root, is_ca)
    for name, mib in (("small", 0), ("large", CRL_MIB)):
        (folder / name).mkdir()
        (folder / name / "root.cer").write_bytes(authority.root.certificate.der)
        (folder / name / "root.crl").write_bytes(crl(authority.root.identity, 0))
        (folder / name / "0.cer").write_bytes(own.certificate.der)
        (folder / name / "0.crl").write_bytes(crl(own.identity, mib))
    # A real CA's certificate has about 2 KiB. The others differ from this one in name alone, to spare making keys.
    model = certify("УЦ 9999", authority.root, is_ca, extension("1.2.643.100.112", der.octets(bytes(1400))))
    for number in range(1, AUTHORITIES):
        body = ber.fields(model.certificate.der)[0].replace("УЦ 9999".encode(), f"УЦ {number:04}".encode())
        (folder / "large" / f"{number}.cer").write_bytes(signed(authority.root.identity, body))
    for name in ("PARTY001", "ATS"):
        holder = certify(name, own, extension("extended_key_usage", [SCOPE]))
        holder.save(folder, name)
    (folder / "act").write_bytes(b"act")
    (folder / "act.sig").write_bytes(cades.sign([b"act"], holder.identity, NOW))


def cpu_seconds(home: Path, *arguments: object) -> float:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    edo(home, *arguments)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def make_home(folder: Path, name: str, database: str | None) -> Path:
    (home := folder / f"home-{name}").mkdir()
    settings = '[mail]\nhost = "127.0.0.1"\nsender = "edo@ats.example"\n[trust]\nrequire_crl = true\n'
    (home / "edo.toml").write_text(settings + (f'[database]\nurl = "{database}"\n' if database else ""))
    edo(home, "init")
    print(f"edo trust add, {name}: {cpu_seconds(home, 'trust', 'add', folder / name):.1f} s of CPU")
    edo(home, "key", "add", "--cert", folder / "ATS.crt", "--key", folder / "ATS.key")
    party = "--role", "participant", "--name", "Party", "--email", "a@party.example", "--cert", folder / "PARTY001.crt"
    edo(home, "party", "add", "PARTY001", *party)
    return home


def main(arguments: list[str]) -> None:
    suite = RSA if "--rsa" in arguments else GOST_256
    databases = [each for each in arguments if "://" in each] or [None, None]
    print(f"{machine()}; {suite.name}; load {os.getloadavg()[0]:.1f}; medians of {RUNS} runs")
    with tempfile.TemporaryDirectory() as name:
        make_files(folder := Path(name), Authority(suite))
        homes = [make_home(folder, *each) for each in zip(("small", "large"), databases, strict=True)]
        document = folder / "report.xls"
        for command in (("send", document, "--form", FORM, "--to", "PARTY001"), ("verify", folder / "act")):
            runs = []
            for run in range(RUNS):
                document.write_text(f"<html><table><tr><td>{run}</td></tr></table></html>")
                runs.append([cpu_seconds(home, *command) for home in homes])
            small, large = map(statistics.median, zip(*runs, strict=True))
            print(f"edo {command[0]}: {small:.2f} s of CPU, and {large:.2f} s at full size: {large / small:.2f} times")


if __name__ == "__main__":
    main(sys.argv[1:])
