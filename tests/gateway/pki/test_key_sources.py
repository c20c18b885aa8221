"""Keys in a PKCS#12 file and on a token."""

import json
import os
import subprocess
from pathlib import Path

import pytest

from signing.cms import envelopes
from signing.encoding import der
from tests.support import needs, openssl, pki
from tests.support.gateway import SCOPE, TO_CFR, authority
from tests.support.pki import days
from tests.support.signed_mail import signer_of_last


@pytest.mark.parametrize(
    ("suite_name", "options"),
    [("rsa", ""), ("gost2012-256", ""), ("gost2012-512", "-keypbe gost89 -certpbe gost89 -macalg md_gost12_512")],
)
def test_pkcs12(make_gateway, suite_name, options):
    gateway = make_gateway(suite_name).set_up(parties={})
    between = pki.sub_ca(suite_name)
    certificate, key = pki.issue_under(suite_name, between, "P").save(gateway.folder, "P")
    export = ["-export", "-in", certificate, "-inkey", key, "-passout", "pass:пароль", *options.split()]
    export += ["-certfile", between.save(gateway.folder, "between")[0]]
    bundle = gateway.write("key.pfx", openssl.openssl("pkcs12", *export))
    assert gateway.refusal("key", "add", "--key", bundle)["code"] == "passphrase_required"
    wrong = ["--passphrase-file", gateway.write("wrong", b"no")]
    assert gateway.refusal("key", "add", "--key", bundle, *wrong)["code"] == "wrong_passphrase"
    added = gateway.edo("key", "add", "--key", bundle, "--passphrase-file", gateway.write("pass", "пароль\n".encode()))
    assert (added["subject"], added["warnings"]) == ("P", [])  # its issuer came with it
    assert b"ENCRYPTED PRIVATE KEY" in (gateway.path / "keys" / f"{added['fingerprint']}.pem").read_bytes()


def test_a_cryptopro_export_says_what_to_do(gateway):
    bundle = der.sequence(der.integer(3), der.sequence(der.oid("1.2.840.113549.1.12.1.80")))
    refusal = gateway.refusal("key", "add", "--key", gateway.write("key.pfx", bundle))
    assert refusal["code"] == "cryptopro_export" and "ТК 26" in refusal["message"]


def test_a_key_on_a_token_signs_and_decrypts(gateway, relay):
    utility, folder = needs.program("softhsm2-util"), gateway.folder
    (folder / "tokens").mkdir()
    config = gateway.write("softhsm.conf", f"directories.tokendir = {folder}/tokens\n".encode())
    environment = os.environ | {"SOFTHSM2_CONF": str(config)}
    issued = authority("rsa").issue("On a token", [SCOPE])
    certificate, key = issued.save(folder, "token")
    for options in (
        ["--init-token", "--free", "--label", "my token", "--so-pin", "0000"],
        ["--import", key, "--token", "my token", "--label", "edo", "--id", "01"],
    ):
        subprocess.run([utility, *options, "--pin", "1234"], env=environment, check=True, capture_output=True)
    key.unlink()

    def edo(*arguments, pin="1234"):
        line = gateway.command_line(*arguments, "--json")
        done = subprocess.run(line, env=environment | {"EDO_KEYS__PIN": pin}, cwd=needs.ROOT, capture_output=True)
        return json.loads(done.stdout)

    module = next(Path("/usr/lib").glob("**/softhsm/libsofthsm2.so"))
    address = f"pkcs11:token=my%20token;object=edo?module-path={module}"
    assert edo("key", "add", "--cert", certificate, "--key", address, pin="9999")["error"]["code"] == "wrong_pin"
    assert edo("key", "add", "--cert", gateway.pair("A")[0], "--key", address)["error"]["code"] == "key_mismatch"
    assert address in edo("key", "add", "--cert", certificate, "--key", address).values()
    gateway.send(TO_CFR)
    assert "refused the PIN" in edo("serve", "--until-idle", pin="9999")["waiting"][0]["reason"]
    assert edo("serve", "--until-idle")["sent"] == 0
    edo("key", "add", "--cert", certificate, "--key", address)
    assert edo("serve", "--until-idle")["sent"] == 1 and signer_of_last(gateway, relay) == "On a token"
    envelope = gateway.write("e.p7m", b"".join(envelopes.encrypt([b"hi"], 2, issued.certificate, days(0))))
    assert edo("decrypt", envelope, "--output", folder / "out")["size"] == 2
