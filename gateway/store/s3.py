"""Blobs in an S3 bucket. They are staged on the local disk as ever, and judged there."""

import base64
import os
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from gateway.errors import Refusal
from gateway.settings import StorageSettings
from gateway.store.blobs import Blobs, Staged, missing

_AT_ONCE = 8
_NOT_FOUND = ("404", "NoSuchKey")


class Bucket(Blobs):
    def __init__(self, scratch: Path, settings: StorageSettings) -> None:
        super().__init__(scratch)
        self.place = settings.url or ""
        self._settings = settings
        self._bucket, _, prefix = (settings.url or "").removeprefix("s3://").partition("/")
        self._prefix = prefix.rstrip("/") + "/" if prefix else ""

    def prepare(self) -> None:
        self._staging.mkdir(mode=0o700, parents=True, exist_ok=True)

    def probe(self) -> None:
        super().probe()
        with self._asking():
            self._client.head_bucket(Bucket=self._bucket)

    def send_ahead(self, staged: Iterable[Staged]) -> None:
        with ThreadPoolExecutor(_AT_ONCE) as uploads:
            list(uploads.map(self._upload, staged))

    def keep(self, staged: Iterable[Staged]) -> None:
        """What was sent ahead is looked for again, since a purge may have taken its twin."""
        self.send_ahead(staged)

    @contextmanager
    def open(self, sha256: str) -> Iterator[tuple[IO[bytes], int]]:
        with self._asking(sha256):
            found = self._client.get_object(**self._place(sha256))
            with closing(found["Body"]) as body:
                yield body, found["ContentLength"]

    def exists(self, sha256: str) -> bool:
        try:
            with self._asking(sha256):
                self._client.head_object(**self._place(sha256))
        except Refusal as refusal:
            if refusal.code != "blob_missing":
                raise
            return False
        return True

    def remove(self, digests: Iterable[str]) -> None:
        with self._asking():
            for each in digests:
                self._client.delete_object(**self._place(each))

    def _upload(self, staged: Staged) -> None:
        if not self.exists(staged.sha256):
            checksum = base64.b64encode(bytes.fromhex(staged.sha256)).decode()
            with self._asking(), staged.path.open("rb") as file:
                self._client.put_object(**self._place(staged.sha256), Body=file, ChecksumSHA256=checksum)

    def _place(self, sha256: str) -> dict[str, str]:
        return {"Bucket": self._bucket, "Key": self._prefix + self.path(sha256).relative_to(self.root).as_posix()}

    @contextmanager
    def _asking(self, sha256: str | None = None) -> Iterator[None]:
        try:
            from botocore.exceptions import BotoCoreError, ClientError
        except ImportError:
            raise Refusal("bad_settings", "S3 needs the extra: pip install '.[cluster]'.") from None
        try:
            yield
        except (BotoCoreError, ClientError) as error:
            if sha256 and isinstance(error, ClientError) and error.response["Error"].get("Code") in _NOT_FOUND:
                raise missing(sha256) from None
            raise Refusal("storage_unavailable", f"The bucket {self._bucket} cannot be used: {error}") from None

    @cached_property
    def _client(self) -> Any:
        import boto3
        from botocore.config import Config

        settings, secret = self._settings, self._settings.secret_key
        # Only keys that were given: left to itself, boto3 would go and ask a cloud's metadata address.
        key_id = settings.access_key or os.environ.get("AWS_ACCESS_KEY_ID")
        key = secret.get_secret_value() if secret else os.environ.get("AWS_SECRET_ACCESS_KEY")
        if not (key_id and key):
            raise Refusal("bad_settings", "S3 needs access_key and secret_key under [storage].")
        config = Config(
            connect_timeout=10, read_timeout=30, retries={"mode": "standard"}, max_pool_connections=4 * _AT_ONCE
        )
        return boto3.Session(key_id, key, region_name=settings.region).client(
            "s3", endpoint_url=settings.endpoint, config=config
        )
