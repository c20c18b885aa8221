"""Which back end is used, what it says of its lacks, and how it bears threads and forks."""

import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pytest

from signing import backends
from signing.cms import cades, envelopes
from signing.cms.verification import verify, verify_detached
from signing.errors import SigningError
from signing.pki.trust import TrustStore
from signing.pki.verdicts import Policy
from signing.suites import GOST_256, RSA
from signing.suites.gost import loading
from tests.support import gost, needs


def pretend(monkeypatch, choice, present):
    found = {name: needs.gost_backend(name) for name in present}
    monkeypatch.setattr(backends, "_chosen", choice)
    monkeypatch.setattr(loading, "installed", found.get)


@pytest.mark.parametrize(
    ("choice", "present", "signs", "hashes"),
    [
        ("auto", ["engine", "gcrypt"], "engine", "gcrypt"),
        ("auto", ["engine"], "engine", "engine"),
        ("auto", ["gcrypt"], "gcrypt", "gcrypt"),
        ("engine", ["engine", "gcrypt"], "engine", "engine"),
        ("gcrypt", ["engine", "gcrypt"], "gcrypt", "gcrypt"),
    ],
)
def test_the_choice(monkeypatch, choice, present, signs, hashes):
    pretend(monkeypatch, choice, present)
    assert (loading.backend().name, loading.bulk_backend().name) == (signs, hashes)


@pytest.mark.parametrize(
    ("choice", "present", "package"),
    [
        ("auto", [], "libgcrypt20"),
        ("engine", ["gcrypt"], "libengine-gost-openssl"),
        ("gcrypt", ["engine"], "libgcrypt20"),
    ],
)
def test_a_missing_library_is_named_and_is_no_verdict_on_a_signature(monkeypatch, choice, present, package):
    signature = cades.sign([b"x"], gost.issued("256-A")[1].identity, now := datetime.now(UTC))
    pretend(monkeypatch, choice, present)
    with pytest.raises(SigningError, match=package) as caught:
        verify(signature, [b"x"], Policy(TrustStore(), now))
    assert caught.value.code == "gost_unavailable"


def test_an_unknown_choice_is_refused():
    with pytest.raises(SigningError, match="not «nettle»"):
        backends.choose_gost_backend("nettle")


@pytest.mark.parametrize("cipher", ["kuznyechik", "kuznyechik-omac", "magma", "magma-omac"])
def test_libgcrypt_refuses_the_newer_ciphers_by_name(gcrypt, cipher):
    one, name = gost.identity("256-A"), f"^{cipher.partition('-')[0].title()} is not available here"

    def encrypted():
        return b"".join(envelopes.encrypt([b"x"], 1, one.certificate, datetime.now(UTC), cipher))

    RSA.require_cipher(cipher)
    for call in (lambda: GOST_256.require_cipher(cipher), encrypted):
        with pytest.raises(SigningError, match=name):
            call()
    with gost.using("engine"):
        envelope = encrypted()
    with pytest.raises(SigningError, match=name) as caught:
        envelopes.decrypt(envelope, one)
    assert caught.value.code == "gost_unavailable"


def test_no_library_is_loaded_before_it_is_needed():
    needs.gost_backend("gcrypt")
    script = """
import signing.backends, signing.cades, signing.envelopes, signing.verification, signing.keys.pkcs12
def loaded():
    print(*(name in open("/proc/self/maps").read() for name in ("libgcrypt", "gost.so")))
signing.backends.choose_gost_backend("gcrypt")
loaded()
signing.suites.GOST_256.generate_key()
loaded()
"""
    done = subprocess.run([sys.executable, "-c", script], cwd=needs.ROOT, capture_output=True, text=True)
    assert done.stdout.splitlines() == ["False False", "True False"] and not done.stderr


def round_trip(one):
    content, now = os.urandom(3000), datetime.now(UTC)
    envelope = b"".join(envelopes.encrypt([content], len(content), one.certificate, now))
    return verify_detached([envelopes.decrypt(envelope, one)], cades.sign([content], one, now)) == one.certificate


def test_threads_share_a_key(backend):
    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(round_trip, [gost.identity("256-A")] * 12))


def test_processes_forked_beside_a_busy_thread_work_and_never_repeat_a_nonce(backend):
    """Two signatures with one nonce would give the private key away."""
    one, stop, context = gost.identity("256-A"), threading.Event(), multiprocessing.get_context("fork")
    answers = context.Queue()

    def keep_signing():
        while not stop.is_set():
            one.key.sign_digest(bytes(32))

    def sign():
        answers.put(one.key.sign_digest(bytes(32)))

    # libcrypto makes no such promise, so the daemon forks before it starts a thread.
    busy = threading.Thread(target=keep_signing if backend == "gcrypt" else stop.wait)
    children = [context.Process(target=sign, daemon=True) for _ in range(4)]
    busy.start()
    for child in children:
        child.start()
    stop.set()
    busy.join()
    assert len({one.key.sign_digest(bytes(32)), *(answers.get(timeout=60) for _ in children)}) == 5
