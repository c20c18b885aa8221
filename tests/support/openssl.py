"""The stock tools with which a recipient opens what we send."""

import email
import email.policy
import os
import subprocess
from pathlib import Path

from signing.suites.gost.loading import installed
from tests.support import needs


def openssl(command, *arguments, stdin=b""):
    """A test with «gost» in its name, its folder or its parameters is skipped if openssl has no gost engine."""
    if "gost" in os.environ.get("PYTEST_CURRENT_TEST", ""):
        needs.gost_backend("engine")
    engine = ["-engine", "gost"] if installed("engine") and command != "crl2pkcs7" else []
    line = [needs.program("openssl"), command, *engine, *map(str, arguments)]
    # `ts -verify` takes an engine only from a configuration file.
    config = {"OPENSSL_CONF": str(Path(__file__).with_name("gost.cnf"))} if engine and command == "ts" else {}
    done = subprocess.run(line, input=stdin, capture_output=True, env=os.environ | config)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def decrypt(message, certificate, key, *options):
    return openssl("cms", "-decrypt", "-recip", certificate, "-inkey", key, *options, stdin=message)


def verify_message(message, root):
    return parse(openssl("cms", "-verify", "-CAfile", root, stdin=message))


def verify_detached(content, signature, root):
    """Both by openssl, as CAdES, and by GnuTLS. Arguments are paths."""
    options = ["-cades", "-binary", "-inform", "DER", "-in", signature, "-content", content, "-CAfile", root]
    openssl("cms", "-verify", *options)
    verify_by_gnutls(content, signature, root)


def verify_by_gnutls(content, signature, root):
    options = ["--inder", "--infile", signature, "--load-data", content, "--load-ca-certificate", root]
    done = subprocess.run([needs.program("certtool"), "--p7-verify", *options], capture_output=True, text=True)
    assert done.returncode == 0 and "Signature status: ok" in done.stdout + done.stderr, done.stderr


def certtool(*arguments):
    done = subprocess.run([needs.program("certtool"), *map(str, arguments)], input=b"", capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def parse(message):
    return email.message_from_bytes(message, policy=email.policy.default)


def attachments(entity):
    return {part.get_filename(): part.get_payload(decode=True) for part in entity.iter_attachments()}
