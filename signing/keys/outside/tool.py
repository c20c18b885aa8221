"""Calling an outside tool, and sparing a batch the wait for one that is down.

When a call fails, the same command is run once more on a small trial input. If the trial works, the fault lies with
that one input. If it fails too, the tool is down: for a while, every process fails such calls at once.
"""

import json
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Literal

from signing.errors import SigningError
from signing.keys.outside import slots
from signing.keys.outside.process import Reply, Request, Workspace

Operation = Literal["sign", "decrypt", "encrypt"]
MAX_PAUSE_SECONDS = 60
_PAUSE_PER_SECOND_LOST = 5
_SPARE_SECONDS = 30  # for the holder of a slot to copy its files


class InputRefused(SigningError):
    """The tool failed on this input, though it works on another."""


class Tool:
    def __init__(
        self,
        name: str,
        commands: Mapping[Operation, Sequence[str] | None],
        folder: Path,
        timeout_seconds: float = 60,
        concurrency: int = 1,
    ) -> None:
        """`folder` holds the locks and temporary files. Callers that give the same one share `concurrency`."""
        self.name = name
        self._commands = commands
        self._folder = folder
        self._timeout_seconds = timeout_seconds
        self._concurrency = concurrency
        self._made_at = time.time()

    def can(self, operation: Operation) -> bool:
        return bool(self._commands.get(operation))

    def call(self, operation: Operation, request: Request, trial: Callable[[], Request] | None) -> Reply:
        """Raises unless the tool ends well and writes an output. `trial` is None if the request is itself a trial."""
        if not (command := self._commands.get(operation)):
            raise SigningError(
                "signer_cannot_serve",
                "The outside signer «{signer}» has no command for `{operation}`.",
                signer=self.name,
                operation=operation,
            )
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._require_not_paused(operation)
        patience = 2 * self._timeout_seconds + _SPARE_SECONDS
        try:
            with slots.private_folder(self._folder, self._concurrency, patience) as folder:
                self._require_not_paused(operation)  # it may have gone down while we waited
                return self._run(operation, command, request, trial, folder)
        except TimeoutError:
            busy = SigningError("signer_unavailable", "Another process keeps it busy.")
            raise self._pause(operation, Reply(fault=busy), patience) from None

    @contextmanager
    def checking(self, reply: Reply) -> Iterator[None]:
        """Whatever the block finds wrong with the output is reported as the tool's fault, with the tool's words."""
        try:
            yield
        except SigningError as error:
            if error.code == "gost_unavailable":  # this machine's lack, not the tool's fault
                raise
            fault = SigningError("signer_bad_output", "Its output was refused. {cause}", cause=error)
            raise self._error(replace(reply, fault=fault)) from error

    def _run(
        self,
        operation: Operation,
        command: Sequence[str],
        request: Request,
        trial: Callable[[], Request] | None,
        folder: Path,
    ) -> Reply:
        started, seconds = time.monotonic(), self._timeout_seconds
        with closing(Workspace(folder)) as workspace:
            if not (reply := workspace.run(command, request, seconds)).fault:
                self._pause_file(operation).unlink(missing_ok=True)
                return reply
            if trial and not workspace.run(command, trial(), seconds).fault:
                raise InputRefused(reply.fault.code, "{cause}", cause=self._error(reply))
        raise self._pause(operation, reply, time.monotonic() - started)

    def _pause(self, operation: Operation, reply: Reply, seconds_lost: float) -> SigningError:
        """Leave the failure where other callers find it. The longer it took, the longer it stands."""
        assert reply.fault
        now, fault = time.time(), reply.fault
        until = now + min(_PAUSE_PER_SECOND_LOST * seconds_lost, MAX_PAUSE_SECONDS)
        record = [now, until, fault.code, fault.template, fault.values, reply.words]
        self._pause_file(operation).write_text(json.dumps(record, default=str))
        return self._error(reply)

    def _require_not_paused(self, operation: Operation) -> None:
        try:
            since, until, code, template, values, words = json.loads(self._pause_file(operation).read_bytes())
        except (FileNotFoundError, ValueError):  # there is no pause, or it is being written just now
            return
        # A caller that began later tries for itself, since the operator may have just mended the tool.
        if self._made_at <= since <= time.time() < until:
            raise self._error(Reply(words=words, fault=SigningError(code, template, **values)))

    def _pause_file(self, operation: Operation) -> Path:
        return self._folder / f"{operation}.paused"

    def _error(self, reply: Reply) -> SigningError:
        assert reply.fault
        code, name, cause, words = reply.fault.code, self.name, reply.fault, reply.words
        if not words:
            return SigningError(code, "The outside signer «{name}» failed. {cause}", name=name, cause=cause)
        return SigningError(
            code, "The outside signer «{name}» failed. {cause} It said: «{words}»", name=name, cause=cause, words=words
        )
