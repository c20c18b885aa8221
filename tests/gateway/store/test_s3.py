"""The bucket, against moto with the differences of real stores put in front of it."""

import hashlib
import io
import os
import secrets
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from werkzeug import Request, Response

from gateway.errors import Refusal
from gateway.settings import MIB, StorageSettings
from gateway.store import s3_upload
from gateway.store.s3 import Bucket
from tests.support.servers import s3_server

ABSENT = "0" * 64


def error(status, code):
    return Response(f"<Error><Code>{code}</Code><Message>no</Message></Error>", status)


@pytest.fixture(scope="module")
def server():
    store = SimpleNamespace(quirk=lambda request, ask: ask())

    def in_front(moto):
        @Request.application
        def app(request):
            def ask(body=None):
                content = io.BytesIO(request.get_data() if body is None else body)
                environ = request.environ | {"wsgi.input": content}
                if body is not None:
                    del environ["HTTP_CONTENT_MD5"]
                return Response.from_app(moto, environ, buffered=True)

            request.get_data()
            return store.quirk(request, ask)

        return app

    with s3_server("quirks", in_front) as (store.settings, store.client):
        yield store


@pytest.fixture
def bucket(server, tmp_path):
    server.quirk = lambda request, ask: ask()
    bucket = Bucket(tmp_path, StorageSettings(**server.settings | {"url": f"s3://quirks/{secrets.token_hex(4)}"}))
    bucket.prepare()
    return bucket


def put(bucket, data):
    bucket.keep([staged := bucket.stage([data])])
    return staged.sha256


def code_of(call, *arguments):
    with pytest.raises(Refusal) as caught:
        call(*arguments)
    return caught.value.code


def without_listing(request, ask):
    """As S3 answers a key that lacks s3:ListBucket."""
    answer = ask()
    return error(403, "AccessDenied") if answer.status_code == 404 or request.path == "/quirks" else answer


def test_a_file_too_large_for_one_request_goes_in_parts(server, bucket, monkeypatch):
    monkeypatch.setattr(s3_upload, "PART_BYTES", 5 * MIB)  # the least that S3 takes
    server.quirk = lambda request, ask: error(400, "EntityTooLarge") if len(request.data) > 5 * MIB else ask()
    assert bucket.check(put(bucket, os.urandom(5 * MIB + 1))) == 5 * MIB + 1


def test_the_parts_of_an_upload_that_failed_are_dropped(server, bucket, monkeypatch):
    monkeypatch.setattr(s3_upload, "PART_BYTES", 4)
    server.quirk = lambda request, ask: error(403, "AccessDenied") if request.args.get("partNumber") == "2" else ask()
    assert code_of(put, bucket, b"two parts") == "storage_unavailable"
    assert "Uploads" not in server.client.list_multipart_uploads(Bucket="quirks")


def test_a_key_that_may_not_list_can_store_and_tells_a_missing_file(server, bucket):
    server.quirk = without_listing
    assert bucket.exists(put(bucket, b"new")) and not bucket.exists(ABSENT)
    assert code_of(bucket.check, ABSENT) == "blob_missing"
    assert code_of(list, bucket.listing()) == "storage_unavailable"
    bucket.probe()


@pytest.mark.parametrize("denied", ["everything", "reading", "one object"])
def test_a_lack_of_rights_is_not_taken_for_a_missing_file(server, bucket, denied):
    sha256 = put(bucket, b"kept")
    is_denied = {
        "everything": lambda request: True,
        "reading": lambda request: request.method != "PUT",
        "one object": lambda request: request.path.endswith(sha256),
    }[denied]
    server.quirk = lambda request, ask: error(403, "AccessDenied") if is_denied(request) else ask()
    assert code_of(bucket.exists, sha256) == code_of(bucket.check, sha256) == "storage_unavailable"


def test_a_store_that_refuses_the_checksum_headers(server, bucket):
    def old_store(request, ask):
        is_new = any("checksum" in name.lower() or "trailer" in name.lower() for name, _ in request.headers)
        lacks_md5 = request.method == "PUT" and "Content-MD5" not in request.headers
        return error(400, "InvalidRequest") if is_new or lacks_md5 else ask()

    server.quirk = old_store
    assert bucket.check(put(bucket, b"old")) == 3


def test_bytes_altered_on_the_way_to_a_store_that_checks_nothing_are_refused(server, bucket):
    server.quirk = lambda request, ask: ask(b"evil") if request.method == "PUT" else ask()
    assert code_of(put, bucket, b"good") == "storage_unavailable"
    assert not bucket.exists(hashlib.sha256(b"good").hexdigest())


def test_an_etag_that_is_no_md5_is_no_fault(server, bucket):
    def encrypting(request, ask):
        (answer := ask()).headers["ETag"] = f'"{"f" * 32}"'
        return answer

    server.quirk = encrypting
    assert bucket.exists(put(bucket, b"secret"))


def test_listing_and_replacing(server, bucket):
    sha256 = put(bucket, b"good")
    bucket.probe()
    assert list(bucket.listing()) == [sha256]
    assert abs(datetime.now(UTC) - bucket.written_at(sha256)) < timedelta(minutes=5)
    server.client.put_object(**bucket._place(sha256), Body=b"evil")
    bucket.replace([bucket.stage([b"good"])])
    assert bucket.check(sha256) == 4


def test_a_file_that_was_cut_short_is_stored_again(server, bucket):
    server.client.put_object(**bucket._place(hashlib.sha256(b"whole").hexdigest()), Body=b"who")
    assert bucket.check(put(bucket, b"whole")) == 5


def test_a_forked_worker_has_connections_of_its_own(bucket, monkeypatch):
    parents = bucket._client
    monkeypatch.setattr(os, "getpid", lambda: -1)
    assert bucket._client is not parents
