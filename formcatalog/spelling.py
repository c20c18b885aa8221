"""Text as people type it: stray spaces, Word's marks, and Cyrillic and Latin letters that look alike."""

import re
import unicodedata

_CYRILLIC, _LATIN = "АВЕКМНОРСТХУаеорсху", "ABEKMHOPCTXYaeopcxy"
_TO_LATIN, _TO_CYRILLIC = str.maketrans(_CYRILLIC, _LATIN), str.maketrans(_LATIN, _CYRILLIC)
_INVISIBLE = re.compile("[\u00ad\u200b-\u200f\u2060\ufeff]")
_BOOKMARK = re.compile(r"\[bookmark:[^\]]{0,200}\]")
_WORD = re.compile(r"[A-Za-zА-Яа-яЁё]+")


def tidy(text: str) -> str:
    """One line with single spaces, and nothing invisible."""
    return " ".join(unicodedata.normalize("NFC", _BOOKMARK.sub("", _INVISIBLE.sub("", text))).split())


def latin(text: str) -> str:
    """For codes and formats, which hold no Cyrillic and no space."""
    return tidy(text).translate(_TO_LATIN).replace(" ", "")


def prose(text: str) -> str:
    """Tidy text in which each word of mixed scripts is in the one script that can spell it."""
    return _WORD.sub(_in_one_script, tidy(text))


def skeleton(text: str) -> str:
    """What is left to compare when case, punctuation and script are set aside."""
    return re.sub(r"[\W_]", "", tidy(text).upper().replace("Ё", "Е").translate(_TO_CYRILLIC))


def differs_by_a_slip(typed: str, wanted: str) -> bool:
    """Whether one letter is wrong, lost, added or swapped with the next; in a long word, two."""
    return len(wanted) > 2 and _within(typed, wanted, slips=2 if len(wanted) >= 8 else 1)


def _within(typed: str, wanted: str, slips: int) -> bool:
    if typed == wanted or slips == 0 or abs(len(typed) - len(wanted)) > slips:
        return typed == wanted
    while typed[:1] == wanted[:1]:
        typed, wanted = typed[1:], wanted[1:]
    mended = [(typed[1:], wanted[1:]), (typed[1:], wanted), (typed, wanted[1:]), (typed[1::-1] + typed[2:], wanted)]
    return any(_within(*each, slips - 1) for each in mended)


def _in_one_script(match: re.Match[str]) -> str:
    word = match[0]
    latin_letters = sum(map(str.isascii, word))
    if latin_letters in (0, len(word)):
        return word
    as_cyrillic, as_latin = word.translate(_TO_CYRILLIC), word.translate(_TO_LATIN)
    spellings = [as_cyrillic] * (not any(map(str.isascii, as_cyrillic))) + [as_latin] * as_latin.isascii()
    return spellings[0 if 2 * latin_letters <= len(word) else -1] if spellings else word
