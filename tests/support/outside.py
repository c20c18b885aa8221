"""openssl as an outside signer, and keys that have a term of their own."""

import shlex
from functools import cache

from signing.encoding import der
from signing.pki.authority import extension
from tests.support import needs
from tests.support.gateway import SCOPE, authority
from tests.support.pki import days, issue_under


class OpensslTool:
    """Each command is a shell script, so a test can change what the tool does without touching any setting.

    In a script, $IN, $OUT and $CERT are the files that the gateway names, and $HERE is the tool's own folder.
    """

    def __init__(self, folder, suite_name="rsa", issued=None):
        if suite_name != "rsa":
            needs.gost_backend("engine")
        self.folder = folder / "tool"
        self.folder.mkdir()
        self.issued = issued or newest_key(suite_name)
        self.certificate, self.key = self.issued.save(self.folder, "own")
        self._cms = f"{needs.program('openssl')} cms" + ("" if suite_name == "rsa" else " -engine gost")
        self._cipher = "-aes256" if suite_name == "rsa" else "-gost89"
        self.mend()

    def mend(self):
        self.does("sign", self.signs())
        self.does("decrypt", self.decrypts())
        self.does("encrypt", self.encrypts())

    def does(self, operation, script):
        head = f"HERE={shlex.quote(str(self.folder))} IN=$1 OUT=$2 CERT=$3\necho {operation} >> $HERE/calls\n"
        (self.folder / operation).write_text(f"{head}{script}\n")

    def signs(self, options="-cades -outform DER", stem="own", source='"$IN"'):
        signer = f"-signer $HERE/{stem}.crt -inkey $HERE/{stem}.key"
        return f'{self._cms} -sign -binary -in {source} -out "$OUT" {signer} {options}'

    def decrypts(self):
        key = "-recip $HERE/own.crt -inkey $HERE/own.key"
        return f'{self._cms} -decrypt -binary -inform DER -in "$IN" -out "$OUT" {key}'

    def encrypts(self, options="-outform DER", cipher=None, to='"$CERT"', source='"$IN"'):
        return f'{self._cms} -encrypt -binary {cipher or self._cipher} -in {source} -out "$OUT" {options} {to}'

    def commands(self, operations=("sign", "decrypt", "encrypt")):
        return {each: ["/bin/sh", str(self.folder / each), "{input}", "{output}", "{cert}"] for each in operations}

    def calls(self):
        return (self.folder / "calls").read_text().split() if (self.folder / "calls").exists() else []

    def install(self, gateway, operations=("sign", "decrypt", "encrypt"), **settings):
        """Make it the gateway's newest key, behind the signer «tool»."""
        gateway.configure("signers.tool", **self.commands(operations), **settings)
        added = gateway.edo("key", "add", "--cert", self.certificate, "--signer", "tool")
        (self.folder / "calls").unlink(missing_ok=True)
        return added


@cache
def newest_key(suite_name):
    return authority(suite_name).issue("Outside", [SCOPE], valid=(days(-0.5), days(3650)))


@cache
def key_with_term(start, end, name="Termed", valid=(-100, 100)):
    """An RSA key with a term of its own (2.5.29.16). All numbers are days from now."""
    moments = (der.tagged(tag, f"{days(day):%Y%m%d%H%M%S}Z".encode()) for tag, day in ((0x80, start), (0x81, end)))
    term = der.sequence(der.oid("2.5.29.16"), der.octets(der.sequence(*moments)))
    scope = extension("extended_key_usage", ["email_protection", SCOPE])
    return issue_under("rsa", authority("rsa").root, name, scope, term, valid=tuple(map(days, valid)))
