"""What a check answers."""

from dataclasses import dataclass

OK, WARNING, FAILED = "ok", "warning", "failed"


@dataclass(frozen=True)
class Finding:
    status: str
    detail: str
    remedy: str = ""
