"""The drop folder. A file is claimed by renaming it, and is removed only once it has been accepted."""

import fcntl
import os
import re
import secrets
import shutil
import signal
import stat
import time
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

import structlog

from gateway.alerts.raising import Notice, raise_new
from gateway.errors import PASSING, REFUSALS, AnyRefusal, Refusal
from gateway.home import Home
from gateway.outbound.accept import BATCH, accept_many
from gateway.outbound.name_reader import NameReader
from gateway.outbound.submission import Accepted, Submission
from gateway.store.files import fsync_path, write_atomically
from gateway.text import printable, safe_filename

REFUSED, _CLAIMED = "refused", ".claimed"
_UNFINISHED = re.compile(r"^[.~]|\.(part|partial|filepart|tmp|crdownload)$|^(thumbs\.db|desktop\.ini)$", re.IGNORECASE)
_SLIPS = ("warning.same_name", "warning.since_replaced", "warning.updates_closed")
log = structlog.get_logger()


class Outbox:
    def __init__(self, home: Home) -> None:
        self._home = home.acting_as("outbox")
        self._folder = home.path / home.settings.folders.outbox
        self._settle = home.settings.folders.settle_seconds

    def collect(self, *, wait: bool = False) -> None:
        """Take every file that has settled. With `wait`, files that were only just written get their time."""
        if wait and not all(map(self._has_settled, self._dropped())):
            time.sleep(self._settle)
        ready = (each for each in self._dropped() if self._has_settled(each) and not _is_open_for_writing(each))
        self._submit(self._left_over())
        while batch := list(islice(ready, BATCH)):
            self._submit([claim for each in batch if (claim := self._claim(each))])

    def _dropped(self) -> Iterator[Path]:
        for folder, subfolders, names in os.walk(self._folder):
            ours = (REFUSED,) if Path(folder) == self._folder else ()
            subfolders[:] = sorted(each for each in subfolders if not each.startswith(".") and each not in ours)
            yield from (Path(folder, name) for name in sorted(names) if not _UNFINISHED.search(name))

    def _has_settled(self, path: Path) -> bool:
        try:
            return abs(time.time() - path.lstat().st_ctime) >= self._settle  # a copy may keep the old mtime
        except FileNotFoundError:
            return False

    def _claim(self, path: Path) -> tuple[Path, Path] | None:
        """A folder of its own, named at random, and the file inside it under its old relative path."""
        claim = self._folder / _CLAIMED / secrets.token_hex(12)
        claimed = claim / path.relative_to(self._folder)
        claimed.parent.mkdir(parents=True)
        try:
            path.rename(claimed)
        except OSError as error:
            log.warning("file_not_taken", file=printable(path.name), detail=error.strerror)
            shutil.rmtree(claim)
            return None
        fsync_path(claimed.parent)
        return claim, claimed

    def _left_over(self) -> list[tuple[Path, Path]]:
        found = []
        for claim in sorted((self._folder / _CLAIMED).glob("*")):
            if files := [Path(folder, name) for folder, _, names in os.walk(claim) for name in names]:
                found.append((claim, files[0]))
            else:
                shutil.rmtree(claim)
        return found

    def _submit(self, claims: list[tuple[Path, Path]]) -> None:
        if not claims:
            return
        with self._home.reading() as session:
            names = NameReader(session, self._home.clock.today())
        answers = accept_many(self._home, (_submission(names, *each) for each in claims))
        for (claim, file), answer in zip(claims, answers, strict=True):
            if isinstance(answer, Accepted):
                self._report(file, answer)
                shutil.rmtree(claim)
            elif answer.code in PASSING:
                raise answer
            else:
                self._set_aside(claim, file, answer)

    def _report(self, file: Path, accepted: Accepted) -> None:
        """Nobody sees the answer to a dropped file, so the duty operator is told of a likely slip."""
        warnings = [each.text("cli") for each in accepted.warnings]
        log.info("accepted", document=accepted.id, duplicate=accepted.duplicate, warnings=warnings or None)
        if any(each.id in _SLIPS for each in accepted.warnings):
            text = "\n".join([printable(file.name), *(each.in_russian() for each in accepted.warnings)])
            headline = f"Файл из папки отправки принят с предупреждением: {accepted.id}"
            raise_new(self._home, [Notice(f"file_doubtful:{accepted.id}", headline, text)])

    def _set_aside(self, claim: Path, file: Path, refusal: AnyRefusal) -> None:
        place = self._folder / REFUSED / f"{self._home.clock.today():%Y%m%d}-{claim.name[:8]}"
        place.mkdir(parents=True, exist_ok=True)
        name, reason = printable(str(file.relative_to(claim))), Refusal.of(refusal).sentence
        words = f"{name}\n{refusal.code}: {printable(reason.text())}\n"
        write_atomically(place / f"{safe_filename(file.name)}.reason.txt", [words.encode()], 0o644)
        text = f"{name}\n{refusal.code}: {printable(reason.in_russian())}\n"
        raise_new(self._home, [Notice(f"file_refused:{claim.name}", "Файл из папки отправки не принят", text)])
        file.rename(place / file.name)
        shutil.rmtree(claim)


def _submission(names: NameReader, claim: Path, file: Path) -> Submission | AnyRefusal:
    *folders, name = file.relative_to(claim).parts
    try:
        if not stat.S_ISREG(file.lstat().st_mode):
            raise Refusal("bad_filename.not_plain")
        if len(folders) > 2:
            raise Refusal("bad_filename.too_deep")
        form = folders[0] if folders else names.form_in(name)
        party = folders[1] if len(folders) == 2 else names.party_in(name, form)
    except REFUSALS as refusal:
        return refusal
    return Submission.of_file(file, form, party_code=party, key=f"outbox:{claim.name}")


def _is_open_for_writing(path: Path) -> bool:
    """Linux grants a read lease only on a file that nobody is writing. Where it cannot tell, the pause must do."""
    if not hasattr(fcntl, "F_SETLEASE"):
        return False
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
        try:
            fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)  # the default, SIGIO, would end the daemon
            fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        except BlockingIOError:
            return True
        finally:
            os.close(descriptor)
    return False
