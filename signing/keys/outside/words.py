"""Making what an outside tool printed fit to show in an alert."""

import codecs
import re
from collections.abc import Iterator, Sequence

MAX_LENGTH = 1000
_HIDDEN = "***"
_RUSSIAN_ENCODINGS = ("cp1251", "cp866", "koi8-r")
_SMALL_LETTERS = re.compile("[а-я]")
_LETTERS = re.compile("[А-я]")
_COLOURS = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
_SECRET_OPTION = r"--?(?:pin|pass|passin|passwd|password|passphrase)"
_SECRET_IN_WORD = re.compile(rf"(?:{_SECRET_OPTION}=|pass:)(.+)|.*pin-value=([^;&]+).*", re.IGNORECASE)
_SECRET_IN_NEXT_WORD = re.compile(_SECRET_OPTION, re.IGNORECASE)
_NOT_A_POINTER = re.compile("(?!file:|env:).")  # these two only say where the secret is


def readable(printed: bytes, command: Sequence[str]) -> str:
    """One line, with no repeats and no PIN. A long text keeps its end, because tools print the error last."""
    lines = (_plain(_decoded(line)) for line in _as_lines(printed))
    text = " ".join(dict.fromkeys(filter(None, lines)))
    for _, secret in _secrets(command):
        text = text.replace(secret, _HIDDEN)
    return text if len(text) <= MAX_LENGTH else f"…{text[-MAX_LENGTH:]}"


def without_secrets(command: Sequence[str]) -> list[str]:
    """The command with `***` for each PIN or password that a usual option gives it, as in `-pin 1234`."""
    words = list(command)
    for index, secret in _secrets(command):
        words[index] = words[index].replace(secret, _HIDDEN)
    return words


def _secrets(command: Sequence[str]) -> Iterator[tuple[int, str]]:
    for index, word in enumerate(command):
        if found := _SECRET_IN_WORD.fullmatch(word):
            yield index, found[1] or found[2]
        elif index and _SECRET_IN_NEXT_WORD.fullmatch(command[index - 1]) and _NOT_A_POINTER.match(word):
            yield index, word


def _as_lines(printed: bytes) -> list[bytes]:
    if printed.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        printed = printed.decode("utf-16", "replace").encode()
    return printed.splitlines()


def _decoded(line: bytes) -> str:
    """Each line is judged alone, because a script and the tool that it calls may use different encodings."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return max((line.decode(each, "replace") for each in _RUSSIAN_ENCODINGS), key=_likeness_to_russian)


def _likeness_to_russian(text: str) -> tuple[int, int]:
    return len(_LETTERS.findall(text)), len(_SMALL_LETTERS.findall(text))


def _plain(line: str) -> str:
    return " ".join("".join(each if each.isprintable() else " " for each in _COLOURS.sub("", line)).split())
