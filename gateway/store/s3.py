"""Stored files in an S3 bucket. They are staged on the local disk first, as files in a folder are."""

import os
import re
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from datetime import datetime
from io import BytesIO
from pathlib import Path
from typing import IO, Any

from gateway.errors import Refusal
from gateway.settings import StorageSettings
from gateway.store.blobs import Blobs, Staged, missing
from gateway.store.s3_client import new_client
from gateway.store.s3_upload import upload

_AT_ONCE = 8
_NOT_FOUND = ("404", "NoSuchKey")
_DENIED = ("403", "AccessDenied")
_OUR_KEY = re.compile(r"([0-9a-f]{2})/(\1[0-9a-f]{62})")
_PROBE = "probe"  # an empty object that shows whether our key may write and read


class Bucket(Blobs):
    def __init__(self, scratch: Path, settings: StorageSettings) -> None:
        super().__init__(scratch)
        self.place = settings.url or ""
        self._settings = settings
        self._bucket, _, prefix = (settings.url or "").removeprefix("s3://").partition("/")
        self._prefix = prefix.rstrip("/") + "/" if prefix else ""
        self._clients: dict[int, Any] = {}
        self._connecting = threading.Lock()

    def prepare(self) -> None:
        self._staging.mkdir(mode=0o700, parents=True, exist_ok=True)

    def probe(self) -> None:
        super().probe()
        with self._errors_as_refusals():
            self._write_and_read_probe()

    def send_ahead(self, staged: Iterable[Staged]) -> None:
        self._each_at_once(self._upload_if_absent, staged)

    def keep(self, staged: Iterable[Staged]) -> None:
        """Looks again for what was sent ahead, because a purge may since have removed a file with the same content."""
        self.send_ahead(staged)

    def replace(self, staged: Iterable[Staged]) -> None:
        self._each_at_once(self._upload, staged)

    @contextmanager
    def open(self, sha256: str) -> Iterator[tuple[IO[bytes], int]]:
        with self._errors_as_refusals():
            found = self._ask(self._client.get_object, sha256)
            with closing(found["Body"]) as body:
                yield body, found["ContentLength"]

    def exists(self, sha256: str) -> bool:
        try:
            self.written_at(sha256)
        except Refusal as refusal:
            if refusal.code != "blob_missing":
                raise
            return False
        return True

    def written_at(self, sha256: str) -> datetime:
        with self._errors_as_refusals():
            moment: datetime = self._ask(self._client.head_object, sha256)["LastModified"]
        return moment

    def listing(self) -> Iterator[str]:
        with self._errors_as_refusals():
            pages = self._client.get_paginator("list_objects_v2").paginate(Bucket=self._bucket, Prefix=self._prefix)
            names = (each["Key"].removeprefix(self._prefix) for page in pages for each in page.get("Contents", ()))
            yield from (found[2] for name in names if (found := _OUR_KEY.fullmatch(name)))

    def remove(self, digests: Iterable[str]) -> None:
        with self._errors_as_refusals():
            for each in digests:
                self._client.delete_object(**self._place(each))

    def _each_at_once(self, work: Callable[[Staged], None], staged: Iterable[Staged]) -> None:
        with ThreadPoolExecutor(_AT_ONCE) as threads:
            list(threads.map(work, staged))

    def _upload_if_absent(self, staged: Staged) -> None:
        with self._errors_as_refusals():
            found = self._unless(_NOT_FOUND + _DENIED, self._client.head_object, **self._place(staged.sha256))
        if not found or found["ContentLength"] != staged.size:
            self._upload(staged)

    def _upload(self, staged: Staged) -> None:
        with self._errors_as_refusals(), staged.path.open("rb") as file:
            if upload(self._client, self._place(staged.sha256), file, staged.size):
                return
        try:  # the ETag of an encrypted object is no MD5, so only reading it back can tell
            self.check(staged.sha256)
        except Refusal as refusal:
            if refusal.code != "blob_damaged":
                raise
            self.remove([staged.sha256])
            raise Refusal("storage_unavailable.altered_upload", bucket=self._bucket, sha256=staged.sha256) from None

    def _ask(self, request: Callable[..., Any], sha256: str) -> Any:
        place = self._place(sha256)
        try:
            return request(**place)
        except self._client.exceptions.ClientError as error:
            code = error.response["Error"].get("Code")
            if code in _NOT_FOUND or (code in _DENIED and self._denial_means_absence(place["Key"])):
                raise missing(sha256) from None
            raise

    def _denial_means_absence(self, key: str) -> bool:
        """S3 answers 403 for a missing object if our key may not list the bucket. So does a key with no rights."""
        if listed := self._unless(_DENIED, self._client.list_objects_v2, Bucket=self._bucket, Prefix=key, MaxKeys=1):
            return not listed.get("Contents")
        if not self._unless(_NOT_FOUND + _DENIED, self._read_probe):
            self._write_and_read_probe()
        return True

    def _write_and_read_probe(self) -> None:
        upload(self._client, {"Bucket": self._bucket, "Key": self._prefix + _PROBE}, BytesIO(), 0)
        self._read_probe()

    def _read_probe(self) -> Any:
        found = self._client.get_object(Bucket=self._bucket, Key=self._prefix + _PROBE)
        found["Body"].close()
        return found

    def _unless(self, codes: tuple[str, ...], request: Callable[..., Any], **arguments: object) -> Any:
        """The answer, or None if it is an error with one of these codes."""
        try:
            return request(**arguments)
        except self._client.exceptions.ClientError as error:
            if error.response["Error"].get("Code") not in codes:
                raise
            return None

    def _place(self, sha256: str) -> dict[str, str]:
        return {"Bucket": self._bucket, "Key": self._prefix + self.path(sha256).relative_to(self.root).as_posix()}

    @contextmanager
    def _errors_as_refusals(self) -> Iterator[None]:
        try:
            from botocore.exceptions import BotoCoreError, ClientError
        except ImportError:
            raise Refusal("bad_settings.cluster_extra", feature="S3") from None
        try:
            yield
        except (BotoCoreError, ClientError) as error:
            raise Refusal("storage_unavailable.bucket", bucket=self._bucket, cause=error) from None

    @property
    def _client(self) -> Any:
        """One to a process: a forked worker that used its parent's connections would read another's answers."""
        if (process := os.getpid()) not in self._clients:
            with self._connecting:  # making one is slow, so threads wait for the first
                if process not in self._clients:
                    self._clients[process] = new_client(self._settings, connections=4 * _AT_ONCE)
        return self._clients[process]
