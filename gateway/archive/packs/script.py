"""check.sh: the checks of a pack that need only a POSIX shell and openssl."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from shlex import quote

from gateway.archive.packs.layout import AUTHORITIES, CERTIFICATES, CRLS, MANIFEST, MANIFEST_SIGNATURE, Signed
from gateway.archive.packs.validation import certificate_member, needed_crls
from gateway.clock import iso
from signing.pki.certificates import Certificate
from signing.pki.paths import links
from signing.pki.trust import TrustStore

GOST_CONFIG = "gost.cnf"
GOST_SETTINGS = (
    b"openssl_conf = main\n[main]\nengines = engines\n[engines]\ngost = gost\n[gost]\ndefault_algorithms = ALL\n"
)
STAMP_TOKEN, STAMPED_VALUE = "stamp/token.der", "stamp/signature-value.bin"
_HEAD = f"""#!/bin/sh
# Checks this pack with openssl alone. Unpack it into an empty folder, and run: sh check.sh
# First compare {AUTHORITIES} with the CA's certificates from a source of your own.
set -eu
case $0 in */*) cd "${{0%/*}}" ;; esac
skipped=0
fail() {{ printf '%s\\n' "$1"; exit 1; }}
skip() {{ printf 'NOT CHECKED: %s\\n' "$1"; skipped=$((skipped + 1)); }}
certificate() {{ openssl x509 -inform DER -in "$@"; }}
unrevoked() {{
  certificate "$1" | openssl verify -crl_check -no_check_time -CRLfile {CRLS} -CAfile {AUTHORITIES} \\
    -untrusted {CERTIFICATES} > /dev/null
}}

# Every listed file is there and unchanged.
listed='
{MANIFEST}
{MANIFEST_SIGNATURE}
'
while read -r digest name; do
  [ -f "$name" ] || fail "MISSING: $name"
  found=$(openssl dgst -sha256 -r < "$name")
  [ "${{found%% *}}" = "$digest" ] || fail "ALTERED: $name"
  listed="$listed$name
"
done < {MANIFEST}

# There is no other file.
only_listed() {{
  for path in "$1"/* "$1"/.[!.]* "$1"/..?*; do
    if [ -d "$path" ] && [ ! -L "$path" ]; then
      only_listed "$path"
    elif [ -e "$path" ] || [ -L "$path" ]; then
      case $path in *'
'*) fail "ADDED: ${{path#./}}" ;; esac
      case $listed in *"
${{path#./}}
"*) ;; *) fail "ADDED: ${{path#./}}" ;; esac
    fi
  done
}}
only_listed .
"""
_TAIL = """
if [ "$skipped" -eq 0 ]; then
  echo OK
else
  echo "The files are intact, but trust is NOT fully checked. Checks that were skipped: $skipped."
fi
"""


class Script:
    """What cannot be checked is said aloud, and then the script does not end with OK."""

    def __init__(self, trust: TrustStore, *, needs_gost: bool) -> None:
        self._trust = trust
        self._lines = [f'export OPENSSL_CONF="$PWD/{GOST_CONFIG}"'] if needs_gost else []

    def check_signature(self, signed: Signed, signers: Sequence[Certificate]) -> None:
        name = signed.signature
        self._lines += ["", f"# {name}"]
        if signed.file is None:
            self._lines.append(_skip(f"{name}: the file that it signs was destroyed"))
            return
        if signed.format == "xml":
            self._lines.append(_skip(f"{name}: openssl cannot check an XML signature"))
            return
        detached = f"-binary -inform DER -content {quote(signed.file)} " if signed.format == "cms" else ""
        command = f"openssl cms -verify {detached}-in {quote(name)} -certfile {CERTIFICATES} -out /dev/null"
        on_fault = (
            _fail(f"BAD SIGNATURE: {name}") if signed.decides else _skip(f"{name} is not valid, but decides nothing")
        )
        if not (signers and all(map(self._is_rooted, signers))):
            self._lines += [f"{command} -noverify || {on_fault}", _skip(f"{name}: the pack has no root for its signer")]
            return
        self._lines.append(f"{command} -purpose any {_trusting(signed.recorded_at)} || {on_fault}")
        for each in signers:
            self._lines += self._standing(name, each, signed.recorded_at, decides=signed.decides)

    def check_stamp(self, service: Certificate, at: datetime) -> None:
        self._lines += ["", f"# {STAMP_TOKEN}"]
        if not self._is_rooted(service):
            self._lines.append(_skip(f"{STAMP_TOKEN}: the pack has no root for its service"))
            return
        on_fault = _fail(f"BAD STAMP: {STAMP_TOKEN}")
        command = f"openssl ts -verify -token_in -in {STAMP_TOKEN} -data {STAMPED_VALUE} {_trusting(at)}"
        self._lines.append(f"{command} -untrusted {CERTIFICATES} > /dev/null 2>&1 || {on_fault}")
        self._lines += self._standing(STAMP_TOKEN, service, at, decides=False)

    def text(self) -> str:
        return _HEAD + "\n".join(self._lines) + "\n" + _TAIL

    def _standing(self, name: str, signer: Certificate, at: datetime, *, decides: bool) -> Iterator[str]:
        """Whether each certificate of the path is unrevoked, and whether the signer's is still valid today."""
        for certificate, issuer in links(self._trust.known_path(signer)):
            member = certificate_member(certificate)
            revoked_at = min((each.at for _, each in self._trust.revocations((certificate, issuer))), default=None)
            on_fault = (_fail if decides else _skip)(f"REVOKED, or its CRL is not valid: {member}, behind {name}")
            if revoked_at and revoked_at > at:  # openssl would call it revoked whatever the date
                yield _skip(
                    f"{name}: {member} was revoked later, at {iso(revoked_at)}; `edo verify` compares the dates"
                )
            elif not needed_crls(self._trust, certificate, issuer):
                yield on_fault if revoked_at else _skip(f"{name}: the pack has no CRL for {member}")
            else:
                yield f"unrevoked {member} || {on_fault}"
        ended = f"{name}: its certificate has expired, and only `edo verify` follows the stamps that prove it older"
        yield f"certificate {certificate_member(signer)} -noout -checkend 0 > /dev/null || {_skip(ended)}"

    def _is_rooted(self, certificate: Certificate) -> bool:
        top = self._trust.known_path(certificate)[-1]
        return top.is_root and self._trust.holds(top)


def _trusting(at: datetime) -> str:
    return f"-CAfile {AUTHORITIES} -attime {int(at.timestamp()) + 1}"


def _skip(words: str) -> str:
    return f"skip {quote(words)}"


def _fail(words: str) -> str:
    return f"fail {quote(words)}"
