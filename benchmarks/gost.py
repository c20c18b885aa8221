"""The primitives of both GOST back ends, in CPU time: `python -m benchmarks.gost`."""

import os
import time
from collections.abc import Callable
from statistics import median

from benchmarks.measuring import machine
from signing.suites.gost.backend import Backend
from signing.suites.gost.loading import installed
from signing.suites.gost.parameters import (
    CIPHERS,
    CURVE_OF_NEW_KEY,
    KEY_256,
    KEY_512,
    SBOX_TC26_Z,
    SIZE_OF_KEY,
    STREEBOG_256,
)
from signing.suites.gost.structures import CipherParameters, read_public_key, read_wrapped_key

MEGABYTE = os.urandom(1_000_000)
ROUNDS = 15
Call = Callable[[], object]


def seconds(call: Call) -> float:
    started, calls = time.process_time(), 0
    while (spent := time.process_time() - started) < 0.02:
        call()
        calls += 1
    return spent / calls


def bulk(backend: Backend) -> dict[str, Call]:
    hasher = backend.hasher(STREEBOG_256)
    cipher = backend.encryptor(CIPHERS["gost28147"], CipherParameters(bytes(8), SBOX_TC26_Z), os.urandom(32)).cipher
    return {"Streebog, 1 MB": lambda: hasher.update(MEGABYTE), "GOST 28147-89, 1 MB": lambda: cipher.update(MEGABYTE)}


def with_a_key(backend: Backend, key_oid: str) -> dict[str, Call]:
    pem, encoded = backend.generate_key(key_oid, CURVE_OF_NEW_KEY[key_oid])
    info, digest, content_key = read_public_key(encoded), os.urandom(SIZE_OF_KEY[key_oid]), os.urandom(32)
    secret, public = backend.secret_key(pem, None), backend.public_key(info)
    assert secret and public
    signature, wrapped = secret.sign_digest(digest), read_wrapped_key(public.wrap(content_key, None), info.algorithm)
    assert public.verifies(digest, signature) and secret.unwrap(wrapped) == content_key
    calls = {
        "Sign": lambda: secret.sign_digest(digest),
        "Verify": lambda: public.verifies(digest, signature),
        "Wrap a key": lambda: public.wrap(content_key, None),
        "Unwrap a key": lambda: secret.unwrap(wrapped),
    }
    return {f"{name}, {8 * len(digest)} bit": call for name, call in calls.items()}


def main() -> None:
    backends = [each for each in map(installed, ("engine", "gcrypt")) if each]
    if not backends:
        raise SystemExit("Neither GOST library is installed.")
    columns = [bulk(each) | with_a_key(each, KEY_256) | with_a_key(each, KEY_512) for each in backends]
    print(f"{machine()}\n")
    print("| |", " | ".join(each.library for each in backends), "|")
    print("|---" * (len(backends) + 1) + "|")
    for name in columns[0]:
        # The back ends take turns, so that other work on the machine slows both alike.
        rounds = [[seconds(column[name]) for column in columns] for _ in range(ROUNDS)]
        print("|", name, "|", " | ".join(f"{1000 * median(each):.2f} ms" for each in zip(*rounds, strict=True)), "|")


if __name__ == "__main__":
    main()
