"""An exported evidence pack, and the ways in which others check it."""

import html
import re
import subprocess
import zipfile
from itertools import count

from tests.support import needs
from tests.support.gateway import Gateway

_numbers = count()


class Pack:
    def __init__(self, gateway, document_id):
        self.gateway, self.folder = gateway, gateway.folder / f"pack-{next(_numbers)}"
        self.path = self.folder.with_suffix(".zip")
        gateway.edo("audit", "export", document_id, "--output", self.path)
        with zipfile.ZipFile(self.path) as archive:
            archive.extractall(self.folder)
            self.members = {name: archive.read(name) for name in archive.namelist()}

    def verdict(self, status=0):
        """As a stranger gets it, who has only the root."""
        stranger = Gateway(self.gateway.folder / "stranger", self.gateway.suite)
        return stranger.edo("verify", self.path, "--trust", stranger.root, status=status)

    def script(self):
        """The exit status of check.sh and what it said, with nothing but openssl on the path."""
        if not (tools := self.gateway.folder / "bin").exists():
            tools.mkdir(), (tools / "openssl").symlink_to(needs.program("openssl"))
        done = subprocess.run(
            ["/bin/sh", self.folder / "check.sh"], env={"PATH": tools}, capture_output=True, text=True
        )
        return done.returncode, done.stdout.strip()

    def prose(self):
        """The protocol, without the names of files and the words that it quotes."""
        page = self.members["protocol.html"].decode()
        page = re.sub(r'(?s)<style>.*?</style>|<code.*?</code>|<span class="(quote|name)">.*?</span>', "", page)
        return " ".join(html.unescape(re.sub("<.*?>", " ", page)).split())
