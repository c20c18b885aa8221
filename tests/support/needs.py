"""What a test needs from outside. Missing, it skips the test; with CI=true it fails it."""

import os
import shutil
from pathlib import Path

import pytest

from signing.errors import SigningError
from signing.suites import GOST_256, GOST_512, RSA
from signing.suites.gost.loading import installed

ROOT = Path(__file__).parents[2]
SUITES = {suite.name: suite for suite in (GOST_256, GOST_512, RSA)}


def lacking(what):
    if os.environ.get("CI") == "true":
        pytest.fail(f"CI must provide {what}")
    pytest.skip(f"needs {what}")


def shared(relative):
    """A file of ../shared. That folder is no part of the project, so even CI may lack it; but not a file of it."""
    if not (folder := ROOT.parent / "shared").is_dir():
        pytest.skip("needs the folder ../shared")
    assert (folder / relative).exists(), f"../shared/{relative} is missing"
    return folder / relative


def program(name):
    return shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin") or lacking(f"the program {name}")


def suite(name):
    return SUITES[name] if SUITES[name].available else lacking("libgcrypt or the gost engine")


def gost_backend(name):
    return installed(name) or lacking({"engine": "the package libengine-gost-openssl", "gcrypt": "libgcrypt"}[name])


def gost_cipher(name):
    """Skips where the tests run on libgcrypt and the cipher is one that it lacks, in CI too."""
    try:
        suite("gost2012-256").require_cipher(name)
    except SigningError as lack:
        pytest.skip(lack.message)
