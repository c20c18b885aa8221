"""A PDF ends with %%EOF. So does each earlier revision inside it, so the mark counts only if no object follows."""

import re
from typing import IO

from gateway.documents.structure.reading import ends_early, lacks_its_end, last_match, size_of
from gateway.messages import Sentence

_PART = re.compile(rb"%%EOF|\d\s{1,2}obj|endobj|endstream|xref|trailer")
_HALF_AN_OBJECT = re.compile(rb"%%EOF\s+\d+(?:\s+\d+)?\s*(?:ob?)?\Z")
# A PDF that is arranged for the web states its length at its start, and has a first %%EOF there.
_STATED_LENGTH = re.compile(rb"/Linearized\b[^>]*?/L\s+(\d{1,15})")
_EDGE = 1024


def check(file: IO[bytes]) -> list[Sentence]:
    size = size_of(file)
    file.seek(max(size - _EDGE, 0))
    if _HALF_AN_OBJECT.search(file.read()) or last_match(file, _PART) != b"%%eof":
        raise lacks_its_end()
    file.seek(0)
    if (stated := _STATED_LENGTH.search(file.read(_EDGE))) and int(stated[1]) > size + len(b"\r\n"):
        raise ends_early()
    return []
