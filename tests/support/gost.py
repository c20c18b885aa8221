"""Both GOST back ends in one process, and a key on each curve."""

import copy
from contextlib import contextmanager
from functools import cache

from signing.backends import choose_gost_backend, chosen_gost_backend
from signing.keys import load_identity
from signing.pki.authority import Authority
from signing.suites import GOST_256, GOST_512
from tests.support import needs

BACKENDS = ["engine", "gcrypt"]
# By the names that openssl's `-pkeyopt paramset:` takes. Written out, so that a slip in the product's table shows.
CURVES = {
    "256-A": "1.2.643.2.2.35.1",
    "256-B": "1.2.643.2.2.35.2",
    "256-C": "1.2.643.2.2.35.3",
    "256-XA": "1.2.643.2.2.36.0",
    "256-XB": "1.2.643.2.2.36.1",
    "256-TCA": "1.2.643.7.1.2.1.1.1",
    "256-TCB": "1.2.643.7.1.2.1.1.2",
    "256-TCC": "1.2.643.7.1.2.1.1.3",
    "256-TCD": "1.2.643.7.1.2.1.1.4",
    "512-A": "1.2.643.7.1.2.1.2.1",
    "512-B": "1.2.643.7.1.2.1.2.2",
    "512-C": "1.2.643.7.1.2.1.2.3",
}


@contextmanager
def using(backend):
    needs.gost_backend(backend)
    before = chosen_gost_backend()
    choose_gost_backend(backend)
    try:
        yield
    finally:
        choose_gost_backend(before)


@cache
def issued(curve):
    """A CA and a holder, both on this curve."""
    suite = copy.copy(GOST_256 if curve.startswith("256") else GOST_512)
    suite.curve_of_new_keys = CURVES[curve]
    with using("gcrypt"):
        authority = Authority(suite)
        return authority.root, authority.issue(curve)


def identity(curve):
    """That holder, with its key opened by the back end now in use."""
    holder = issued(curve)[1]
    return load_identity(holder.certificate, holder.key_pem)
