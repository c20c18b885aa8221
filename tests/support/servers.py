"""Private servers on loopback."""

import logging
import os
import shutil
import signal
import subprocess
import tempfile
import threading
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from urllib.parse import urlsplit

import psycopg

from tests.support import needs
from tests.support.gateway import eventually, free_port, is_listening


@contextmanager
def running(*line, stop=signal.SIGTERM, **options):
    process = subprocess.Popen(list(map(str, line)), **options)
    try:
        yield process
    finally:
        process.send_signal(stop)
        process.wait()


@contextmanager
def postgresql_server(*, fsync=False):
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
        options = ["-D", "data", "-h", "127.0.0.1", "-p", port, "-k", folder, "-N", 200, *([] if fsync else ["-F"])]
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
def pgbouncer(url, pool_mode):
    """Stands before the database of `url`, and yields the URL that leads through it."""
    program, port, direct = needs.program("pgbouncer"), free_port(), urlsplit(url)
    with tempfile.TemporaryDirectory(dir="/tmp") as name:
        (folder := Path(name)).chmod(0o755)
        (folder / "users").write_text('"edo" ""\n')
        (folder / "ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={direct.port}\n[pgbouncer]\nlisten_addr = 127.0.0.1\n"
            f"listen_port = {port}\nunix_socket_dir =\nauth_type = trust\nauth_file = {folder}/users\n"
            f"pool_mode = {pool_mode}\nserver_round_robin = 1\ndefault_pool_size = 40\n"
        )
        account = {"user": "nobody"} if os.geteuid() == 0 else {}  # it will not run as root
        with running(program, "-q", folder / "ini", stop=signal.SIGKILL, **account):
            eventually(lambda: is_listening(port), 20)
            yield f"postgresql://edo@127.0.0.1:{port}{direct.path}"


@contextmanager
def s3_server(bucket, in_front=lambda app: app):
    """moto's. Yields the settings of [storage] and a client. `in_front` wraps its WSGI application."""
    import boto3
    from moto.moto_server.werkzeug_app import DomainDispatcherApplication, create_backend_app
    from werkzeug.serving import make_server

    logging.getLogger("werkzeug").setLevel(logging.ERROR)
    server = make_server("127.0.0.1", 0, in_front(DomainDispatcherApplication(create_backend_app)), threaded=True)
    threading.Thread(target=server.serve_forever, args=[0.01]).start()
    try:
        endpoint = f"http://127.0.0.1:{server.port}"
        client = boto3.Session("key", "secret", region_name="us-east-1").client("s3", endpoint_url=endpoint)
        client.create_bucket(Bucket=bucket)
        yield {"url": f"s3://{bucket}/edo", "endpoint": endpoint, "access_key": "key", "secret_key": "secret"}, client
    finally:
        server.shutdown()
        server.server_close()
