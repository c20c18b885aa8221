"""What a test needs from outside. Missing, it skips the test; with CI=true it fails it."""

import os
import shutil
from pathlib import Path

import pytest

from signing.suites import GOST_256, GOST_512, RSA

ROOT = Path(__file__).parents[2]
SUITES = {suite.name: suite for suite in (GOST_256, GOST_512, RSA)}


def lacking(what):
    if os.environ.get("CI") == "true":
        pytest.fail(f"CI must provide {what}")
    pytest.skip(f"needs {what}")


def shared(relative):
    path = ROOT.parent / "shared" / relative
    return path if path.exists() else lacking(f"../shared/{relative}")


def program(name):
    return shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin") or lacking(f"the program {name}")


def suite(name):
    return SUITES[name] if SUITES[name].available else lacking("the package libengine-gost-openssl")
