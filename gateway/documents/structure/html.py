"""HTML, as report generators write «xls» and «doc». Many omit closing tags, so few are insisted on."""

import re
from typing import IO

from gateway.documents.structure.reading import CHUNK, lacks_its_end, last_match
from gateway.messages import Sentence

_TAG = re.compile(rb"<(/?(?:html|head|style|body|table)|tr|td)[\s>]", re.IGNORECASE)
_UNFINISHED = (b"head", b"/head", b"style", b"table", b"tr", b"td")


def check(file: IO[bytes]) -> list[Sentence]:
    if (last := last_match(file, _TAG)) in _UNFINISHED:
        raise lacks_its_end()
    file.seek(0)
    is_fragment = b"<html" not in file.read(CHUNK).replace(b"\0", b"").lower()
    return [] if is_fragment or last in (b"/html", b"/body") else [Sentence("phrase.end_not_marked")]
