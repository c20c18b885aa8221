"""Keeps the suite quick. It runs thousands of commands in one process, and each would repeat the same slow set-up."""

import gc
import os
from functools import cache, partial

import typer.testing
from argon2 import PasswordHasher
from cryptography.hazmat.primitives import serialization
from sqlalchemy import Engine, event

from gateway import settings
from gateway.auth import logins


class CompiledStatements(dict):
    """SQLAlchemy keys its cache by the dialect object, which is new in each engine. Its class is enough here."""

    def get(self, key):
        return super().get((type(key[0]), *key[1:]))

    def __setitem__(self, key, value):
        super().__setitem__((type(key[0]), *key[1:]), value)


def remembering_settings(load):
    """Settings never change once made, so the same file and the same variables may share them."""
    made = {}

    def remembered(**written):
        key = repr((written, [each for each in os.environ.items() if each[0].upper().startswith("EDO_")]))
        return made.get(key) or made.setdefault(key, load(**written))

    return remembered


def take_shortcuts():
    gc.set_threshold(200_000, 20, 20)  # as the `edo` command sets it
    statements = CompiledStatements()

    @event.listens_for(Engine, "engine_connect")
    def use_shared_statements(connection):
        connection.execution_options(compiled_cache=statements)

    typer.testing._get_command = cache(typer.testing._get_command)
    settings._WithEnvironment = remembering_settings(settings._WithEnvironment)
    # Loading an RSA key tests its primes, which takes longer than most commands.
    serialization.load_pem_private_key = partial(
        serialization.load_pem_private_key, unsafe_skip_rsa_key_validation=True
    )
    # A password's hash is slow on purpose. Daemons that a test starts as processes still use the real cost.
    logins._hasher = PasswordHasher(time_cost=1, memory_cost=64, parallelism=1)
