"""Making a client of S3. boto3 is imported only when a bucket is first used."""

import os
from typing import Any

from gateway.errors import Refusal
from gateway.settings import StorageSettings


def new_client(settings: StorageSettings, connections: int) -> Any:
    import boto3
    from botocore.config import Config

    # Only keys that were given: left to itself, boto3 would ask a cloud's metadata address.
    key_id = settings.access_key or os.environ.get("AWS_ACCESS_KEY_ID")
    key = settings.secret_key.get_secret_value() if settings.secret_key else os.environ.get("AWS_SECRET_ACCESS_KEY")
    if not (key_id and key):
        raise Refusal("bad_settings.s3_keys")
    token = None if settings.access_key else os.environ.get("AWS_SESSION_TOKEN")
    config = Config(
        connect_timeout=10,
        read_timeout=30,
        retries={"mode": "standard"},
        max_pool_connections=connections,
        # Many stores refuse the x-amz-checksum headers, and some store the chunks that carry them as content.
        request_checksum_calculation="when_required",
        response_checksum_validation="when_required",
    )
    session = boto3.Session(key_id, key, token, region_name=settings.region)
    return session.client("s3", endpoint_url=settings.endpoint, config=config)
