"""Finding form codes and party codes in a file's name."""

import re
from collections.abc import Iterable

from formcatalog.spelling import latin
from gateway.errors import Refusal
from gateway.registry.parties import PARTY_CODE

_WORD = re.compile(r"[^\W_]+")
_MOST_WORDS_IN_A_CODE = 3


def words_of(filename: str) -> set[str]:
    """Everything in the name that could be a party's code."""
    name = filename.upper()
    words = list(_WORD.finditer(name))
    runs = (
        latin(first[0]) if first is last else name[first.start() : last.end()]
        for index, first in enumerate(words)
        for last in words[index : index + _MOST_WORDS_IN_A_CODE]
    )
    return {each for each in runs if PARTY_CODE.fullmatch(each)}


def form_in(filename: str, codes: Iterable[str]) -> str:
    """The one code that stands in the name as whole words.

    If a name matches both REESTR_DOG and REESTR_DOG_DEL_CFR at the same place, the longer code is taken.
    """
    name = _WORD.sub(lambda word: latin(word[0]), filename.upper())
    found = [
        (match.start(), match.end(), code)
        for code in set(codes)
        if code in name
        for match in re.finditer(rf"(?<![^\W_]){re.escape(code)}(?![^\W_])", name)
    ]
    longest = {
        code
        for start, end, code in found
        if not any(other != code and begin <= start and end <= stop for begin, stop, other in found)
    }
    if len(longest) > 1:
        raise Refusal("ambiguous_name.forms", name=filename, forms=sorted(longest))
    if not longest:
        raise Refusal("unknown_form.in_name", name=filename)
    return longest.pop()
