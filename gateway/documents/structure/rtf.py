"""An RTF document is one group in braces. It is whole if that group closes."""

import re
from typing import IO

from gateway.documents.structure.reading import CHUNK, lacks_its_end, size_of
from gateway.messages import Sentence

# A brace after a backslash is text, and so is one among the raw bytes that follow \binN.
_TOKEN = re.compile(rb"[{}]|\\[\\{}]|\\bin(\d{1,10}) ?")
_DEPTH = {b"{": 1, b"}": -1}
_LONGEST_TOKEN = 16


def check(file: IO[bytes]) -> list[Sentence]:
    start, depth, size = 0, 0, size_of(file)
    while start < size:
        file.seek(start)
        chunk, position = file.read(CHUNK + _LONGEST_TOKEN), 0
        while (token := _TOKEN.search(chunk, position)) and token.start() < CHUNK:
            position = token.end() + int(token[1] or 0)
            depth += _DEPTH.get(token[0], 0)
            if depth == 0:
                return []
        start += max(position, CHUNK)
    raise lacks_its_end()
