"""Private servers on loopback."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import psycopg

from tests.support import needs
from tests.support.gateway import eventually, free_port


@contextmanager
def running(*line, stop=signal.SIGTERM, **options):
    process = subprocess.Popen(list(map(str, line)), **options)
    try:
        yield process
    finally:
        process.send_signal(stop)
        process.wait()


@contextmanager
def postgresql_server():
    folders = sorted(Path("/usr/lib/postgresql").glob("*/bin"))
    programs = folders[-1] if folders else Path(needs.program("initdb")).parent
    port, numbers = free_port(), count()
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        account = {"user": "postgres", "group": "postgres"} if os.geteuid() == 0 else {}  # it will not run as root
        if account:
            shutil.chown(folder, **account)
        quiet = {"cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, **account}
        locale = ["--encoding=UTF8", "--locale=C.UTF-8", "--locale-provider=icu", "--icu-locale=ru-RU"]
        subprocess.run(
            [programs / "initdb", "data", "--username=edo", "--auth=trust", "--no-sync", *locale], check=True, **quiet
        )
        options = ["-D", "data", "-h", "127.0.0.1", "-p", port, "-k", folder, "-F", "-N", 200]
        with running(programs / "postgres", *options, stop=signal.SIGINT, **quiet):
            eventually(
                lambda: (
                    not subprocess.run(
                        [programs / "pg_isready", "-h", "127.0.0.1", "-p", str(port)], **quiet
                    ).returncode
                )
            )

            def new_database(options=""):
                server, name = f"postgresql://edo@127.0.0.1:{port}", f"edo{next(numbers)}"
                with psycopg.connect(f"{server}/postgres", autocommit=True) as connection:
                    connection.execute(f"CREATE DATABASE {name} {options}")
                return f"{server}/{name}"

            yield new_database


@contextmanager
def s3_server(bucket):
    """moto's. Yields the settings of [storage] and a client."""
    import boto3
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", port := free_port(), verbose=False)
    server.start()
    try:
        endpoint = f"http://127.0.0.1:{port}"
        client = boto3.Session("key", "secret", region_name="us-east-1").client("s3", endpoint_url=endpoint)
        client.create_bucket(Bucket=bucket)
        yield {"url": f"s3://{bucket}/edo", "endpoint": endpoint, "access_key": "key", "secret_key": "secret"}, client
    finally:
        server.stop()
