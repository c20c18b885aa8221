"""Putting one file into a bucket: in one request, or in parts if it is large."""

import base64
import hashlib
from contextlib import suppress
from typing import IO, Any

PART_BYTES = 16 << 20  # S3 takes at most 5 GB in one request, and each part is held in memory
_MOST_PARTS = 10_000


def upload(client: Any, place: dict[str, str], file: IO[bytes], size: int) -> bool:
    """Returns whether the store's answers show that it got these very bytes."""
    if size <= PART_BYTES:
        return _send(client.put_object, place, file.read())[1]
    begun = place | {"UploadId": client.create_multipart_upload(**place)["UploadId"]}
    try:
        parts: list[dict[str, Any]] = []
        is_confirmed = True
        while data := file.read(max(PART_BYTES, -(-size // _MOST_PARTS))):
            tag, is_same = _send(client.upload_part, begun | {"PartNumber": len(parts) + 1}, data)
            parts.append({"PartNumber": len(parts) + 1, "ETag": tag})
            is_confirmed &= is_same
        client.complete_multipart_upload(**begun, MultipartUpload={"Parts": parts})
    except BaseException:
        with suppress(Exception):  # parts are paid for until they are dropped, but the first error is the one to tell
            client.abort_multipart_upload(**begun)
        raise
    return is_confirmed


def _send(request: Any, place: dict[str, Any], data: bytes) -> tuple[str, bool]:
    """The ETag, and whether it is the data's MD5. Every store knows Content-MD5, and Object Lock requires it."""
    md5 = hashlib.md5(data, usedforsecurity=False)
    tag = request(**place, Body=data, ContentMD5=base64.b64encode(md5.digest()).decode()).get("ETag", "")
    return tag, tag.strip('"').lower() == md5.hexdigest()
