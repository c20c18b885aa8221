"""A model of one folder on a disk that keeps only what was synced.

A file's content is kept by an fsync of the file, and a name by an fsync of its folder. A sync covers what was done
before it began, and counts once it has returned.
"""

from pathlib import Path

from tests.reliability.system_calls import described

# They change neither content nor names. Any other call on the folder must have a method of `Disk`.
HARMLESS = (
    *("read", "pread64", "readv", "getdents64", "readlink", "readlinkat", "access", "faccessat", "faccessat2"),
    *("stat", "lstat", "fstat", "newfstatat", "statx", "statfs", "fstatfs", "fadvise64", "getcwd", "execve"),
    *("close", "flock", "fcntl", "ioctl", "chmod", "fchmod", "fchmodat", "fchown", "utimensat"),
    *("futex", "brk", "munmap", "mremap", "mprotect", "madvise", "getpid", "gettid", "getrandom", "rt_sigaction"),
    *("rt_sigprocmask", "clock_gettime", "clock_nanosleep", "poll", "epoll_wait", "epoll_ctl", "exit", "exit_group"),
)
_UNSEEN_WRITERS = ("io_uring_setup", "io_submit")
_REBUILT = "-shm"  # SQLite writes this index through memory, never syncs it, and makes it anew from the WAL


class Node:
    """A file, whose content is bytes, or a folder, whose content is a dict of names."""

    def __init__(self, empty):
        self.content, self.synced = empty.copy(), empty.copy()
        self.is_folder = isinstance(empty, dict)

    def tree(self, state, path=Path()):
        content = getattr(self, state)
        yield path, None if self.is_folder else bytes(content)
        for name, node in content.items() if self.is_folder else ():
            yield from node.tree(state, path / name)

    def everything(self):
        yield self
        for node in self.content.values() if self.is_folder else ():
            yield from node.everything()


class Disk:
    """It starts as the empty folder `root`."""

    def __init__(self, root):
        self._root, self._top = root, Node({})
        self._positions, self._syncing = {}, {}

    def after_power_loss(self):
        """Each path, with its bytes or with None for a folder."""
        return dict(self._top.tree("synced"))

    def assert_matches_the_real_folder(self):
        """This is what shows that no write was missed or misread."""
        paths = [self._root, *(each for each in self._root.rglob("*") if self._is_ours(each))]
        real = {each.relative_to(self._root): None if each.is_dir() else each.read_bytes() for each in paths}
        modelled = dict(self._top.tree("content"))
        assert not [each for each in real | modelled if real.get(each, 0) != modelled.get(each, 0)]

    def apply(self, call):
        """Returns whether something was synced."""
        assert call.name not in _UNSEEN_WRITERS, f"the model cannot follow {call.name}"
        if call.name in ("fsync", "fdatasync", "syncfs", "sync"):
            return self._sync(call)
        if call.result and not call.has_failed and self._concerns(call):
            assert hasattr(self, f"_on_{call.name}"), f"the model does not know the call {call.name}"
            getattr(self, f"_on_{call.name}")(call)
        return False

    def _sync(self, call):
        if call.result is None:
            if call.name == "sync" or (call.name == "syncfs" and self._is_ours(call.file()[1])):
                nodes = list(self._top.everything())
            else:
                nodes = [self._node(call.file()[1])] if self._is_ours(call.file()[1]) else []
            self._syncing[call.thread] = [(each, each.content.copy()) for each in nodes]
            return False
        covered = self._syncing.pop(call.thread)
        for node, content in [] if call.has_failed else covered:
            node.synced = content
        return bool(covered)

    def _on_openat(self, call):
        (number, path), flags = described(call.result), set(call.arguments[2].split("|"))
        assert not flags & {"O_TMPFILE", "O_SYNC", "O_DSYNC", "O_APPEND"}, f"the model does not know {flags}"
        if not self._is_ours(path):
            return
        if "O_CREAT" in flags:
            self._node(path.parent).content.setdefault(path.name, Node(bytearray()))
        if "O_TRUNC" in flags:
            self._node(path).content.clear()
        if flags & {"O_WRONLY", "O_RDWR"}:
            self._positions[number, self._node(path)] = 0

    def _on_lseek(self, call):
        self._positions[self._opened(call)] = int(call.result)

    def _on_write(self, call):
        self._write(call, self._positions[self._opened(call)])
        self._positions[self._opened(call)] += int(call.result)

    def _on_pwrite64(self, call):
        self._write(call, int(call.arguments[3]))

    def _on_ftruncate(self, call):
        content, size = self._node(call.file()[1]).content, int(call.arguments[1])
        content[:] = content[:size].ljust(size, b"\0")

    def _on_mmap(self, call):
        assert "PROT_WRITE" not in call.arguments[2], "the model cannot follow writes through memory"

    def _on_mkdir(self, call):
        self._name(call.path(0), Node({}))

    def _on_mkdirat(self, call):
        self._name(call.path(1, 0), Node({}))

    def _on_link(self, call):
        self._name(call.path(1), self._node(call.path(0)))

    def _on_linkat(self, call):
        self._name(call.path(3, 2), self._node(call.path(1, 0)))

    def _on_rename(self, call):
        self._name(call.path(1), self._remove(call.path(0)))

    def _on_renameat(self, call):
        self._name(call.path(3, 2), self._remove(call.path(1, 0)))

    def _on_unlink(self, call):
        self._remove(call.path(0))

    def _on_unlinkat(self, call):
        self._remove(call.path(1, 0))

    _on_rmdir = _on_unlink

    def _write(self, call, at):
        content, data = self._node(call.file()[1]).content, call.data(1)[: int(call.result)]
        content.extend(bytes(max(at - len(content), 0)))
        content[at : at + len(data)] = data

    def _opened(self, call):
        number, path = call.file()
        return number, self._node(path)

    def _name(self, path, node):
        self._node(path.parent).content[path.name] = node

    def _remove(self, path):
        return self._node(path.parent).content.pop(path.name)

    def _node(self, path):
        node = self._top
        for name in path.relative_to(self._root).parts:
            node = node.content[name]
        return node

    def _concerns(self, call):
        is_data = call.name in ("write", "pwrite64", "sendto")  # which may well look like a path
        return any(map(self._is_ours, [call.file()[1]] if is_data else call.paths()))

    def _is_ours(self, path):
        return path.is_relative_to(self._root) and not path.name.endswith(_REBUILT)


def rebuild(tree, folder):
    for path, content in tree.items():
        (folder / path).mkdir() if content is None else (folder / path).write_bytes(content)
