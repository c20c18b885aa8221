"""What a check answers."""

from dataclasses import dataclass

from gateway.messages import Sentence

OK, WARNING, FAILED = "ok", "warning", "failed"


@dataclass(frozen=True)
class Finding:
    status: str
    detail: Sentence | str
    remedy: Sentence | str = ""  # a str is a command to run
