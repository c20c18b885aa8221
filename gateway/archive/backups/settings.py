"""edo.toml as a backup holds it: with no address of the database or the storage, and by default with no secret."""

import json
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from signing.keys.outside.words import without_secrets

_SECRETS = ("password", "passphrase", "pin", "proxy_secret")
_PLACES = ("database", "storage")  # a restored home must never point at the original's
_SIGNERS = "signers"


def portable_settings(path: Path, with_secrets: bool) -> bytes:
    settings = tomllib.loads(path.read_text("utf-8-sig")) if path.exists() else {}
    lines = ["# Restored from a backup. config/edo.toml explains each setting."]
    for section, values in settings.items():
        if section not in _PLACES:
            lines += _section(section, values, with_secrets)
    return "\n".join([*lines, ""]).encode()


def _section(title: str, values: Mapping[str, Any], with_secrets: bool) -> Iterator[str]:
    tables = {key: value for key, value in values.items() if isinstance(value, dict)}
    plain = {key: value for key, value in values.items() if key not in tables and (with_secrets or key not in _SECRETS)}
    if plain:
        yield from ("", f"[{title}]")
    for key, value in plain.items():
        is_command = title.startswith(_SIGNERS) and isinstance(value, list)
        yield f"{key} = {_toml(without_secrets(value) if is_command and not with_secrets else value)}"
    for name, table in tables.items():
        yield from _section(f"{title}.{_toml(name)}", table, with_secrets)


def _toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)
