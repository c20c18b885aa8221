"""Keeps the suite quick. It runs thousands of commands in one process, and each would repeat the same slow set-up."""

from functools import cache

from argon2 import PasswordHasher
from cryptography.hazmat.primitives import serialization
from sqlalchemy import Engine, event

from gateway.auth import logins


class CompiledStatements(dict):
    """SQLAlchemy keys its cache by the dialect object, which is new in each engine. Its class is enough here."""

    def get(self, key):
        return super().get((type(key[0]), *key[1:]))

    def __setitem__(self, key, value):
        super().__setitem__((type(key[0]), *key[1:]), value)


def take_shortcuts():
    statements = CompiledStatements()

    @event.listens_for(Engine, "engine_connect")
    def use_shared_statements(connection):
        connection.execution_options(compiled_cache=statements)

    # Loading an RSA key tests its primes, which takes longer than most commands.
    serialization.load_pem_private_key = cache(serialization.load_pem_private_key)
    # A password's hash is slow on purpose. Daemons that a test starts as processes still use the real cost.
    logins._hasher = PasswordHasher(time_cost=1, memory_cost=64, parallelism=1)
