"""Recording a program's system calls with strace, and reading the record."""

import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

from tests.support import needs

_LINE = re.compile(r"(\d+) +(?:<\.\.\. \w+ resumed>)?(.*?)( <unfinished \.\.\.>)?")
_CALL = re.compile(r"(\w+)\((.*)\) += (.*)")


@dataclass(frozen=True)
class Call:
    """Calls of different threads overlap, so each is given twice: as it begins, with no result, and as it ends."""

    thread: int
    name: str
    arguments: list[str]
    result: str | None

    @property
    def has_failed(self):
        return self.result.startswith(("-1", "?"))

    def data(self, index):
        assert self.arguments[index].endswith('"'), "strace has cut a string short"
        return _unescaped(self.arguments[index].strip('"'))

    def path(self, index, folder=None):
        """Of the argument `index`, which is relative to the descriptor in the argument `folder`."""
        return (needs.ROOT if folder is None else self.file(folder)[1]) / self.data(index).decode()

    def file(self, index=0):
        return described(self.arguments[index])

    def paths(self):
        texts = re.findall(r'["<]((?:\\x..)+)[">]', " ".join(self.arguments))
        return [Path(_unescaped(each).decode(errors="replace")) for each in texts]


def described(descriptor):
    """Its number, and the path of its file. A file that has lost its name has no path."""
    number, path, deleted = re.fullmatch(r"([\w-]+)(?:<(.*)>)?(\(deleted\))?", descriptor).groups()
    return number, Path("" if deleted or not path or "\\x" not in path else _unescaped(path).decode())


def record(line, trace, ignoring):
    """Runs the command line, with all its threads and children. Records every call that is not named in `ignoring`."""
    options = ["--follow-forks", "--seccomp-bpf", "-qq", "-y", "-xx", "-s", str(1 << 24), "-e", "signal=none"]
    options += ["-e", "trace=!" + ",".join(f"?{name}" for name in ignoring), "-o", trace]
    done = subprocess.run([needs.program("strace"), *options, *line], cwd=needs.ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return _calls(trace)


def _calls(trace):
    begun = {}
    with trace.open() as lines:
        for line in lines:
            thread, text, is_unfinished = _LINE.fullmatch(line.rstrip("\n")).groups()
            is_resumed, text = thread in begun, begun.pop(thread, "") + text
            if is_unfinished:
                begun[thread] = text
            name, _, arguments = text.partition("(")
            if name == "???":  # strace could not read the call of a thread that was ending
                continue
            result = None
            if not is_unfinished:
                name, arguments, result = _CALL.fullmatch(text).groups()
            if not is_resumed:
                yield Call(int(thread), name, arguments.split(", "), None)
            if result:
                yield Call(int(thread), name, arguments.split(", "), result)


def _unescaped(text):
    return bytes.fromhex(text.replace("\\x", ""))
