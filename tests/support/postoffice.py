"""A private Postfix that delivers to a private Dovecot and nowhere else. Both listen on loopback only."""

import os
import pwd
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import SimpleNamespace

from tests.support import needs
from tests.support.gateway import eventually, free_port, is_listening
from tests.support.servers import running

POSTFIX = """
compatibility_level = 3.6
queue_directory = {root}/queue
data_directory = {root}/data
maillog_file = {root}/postfix.log
maillog_file_prefixes = {root}
myhostname = mx.example
inet_interfaces = 127.0.0.1
inet_protocols = ipv4
mynetworks = 127.0.0.0/8
mydestination =
alias_maps =
alias_database =
default_transport = error:nowhere else
relay_transport = error:nowhere else
local_transport = error:nowhere else
virtual_mailbox_domains = ats.example, cfr.example, sr.example
virtual_transport = lmtp:inet:127.0.0.1:{lmtp}
lmtp_assume_final = yes
lmtp_dns_support_level = disabled
smtpd_peername_lookup = no
"""
SERVICES = """
127.0.0.1:{smtp} inet n - n - - smtpd
cleanup unix n - n - 0 cleanup
qmgr unix n - n 300 1 qmgr
rewrite unix - - n - - trivial-rewrite
bounce unix - - n - 0 bounce
defer unix - - n - 0 bounce
trace unix - - n - 0 bounce
proxymap unix - - n - - proxymap
anvil unix - - n - 1 anvil
scache unix - - n - 1 scache
error unix - - n - - error
retry unix - - n - - error
lmtp unix - - n - - lmtp
tlsmgr unix - - n 1000? 1 tlsmgr
postlog unix-dgram n - n - 1 postlogd
"""
DOVECOT = """
base_dir = {root}/run
state_dir = {root}/state
log_path = {root}/dovecot.log
protocols = imap lmtp
listen = 127.0.0.1
ssl = no
disable_plaintext_auth = no
mail_location = maildir:{root}/mail/%u
passdb {{
  driver = passwd-file
  args = {root}/users
}}
userdb {{
  driver = passwd-file
  args = {root}/users
}}
service imap-login {{
  chroot =
  inet_listener imap {{
    port = {imap}
  }}
  inet_listener imaps {{
    port = 0
  }}
}}
service anvil {{
  chroot =
}}
service lmtp {{
  inet_listener lmtp {{
    port = {lmtp}
  }}
}}
"""


@contextmanager
def post_office(*mailboxes, rules=""):
    """Mail to any other address of its domains bounces. Every password is "secret". `rules` are added to main.cf."""
    postfix, dovecot = needs.program("postfix"), needs.program("dovecot")
    if os.geteuid():
        needs.lacking("root, to start Postfix")
    ports, nobody = SimpleNamespace(smtp=free_port(), lmtp=free_port(), imap=free_port()), pwd.getpwnam("nobody")
    with ExitStack() as stack:
        root = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/tmp")))
        root.chmod(0o755)
        for folder in ("etc", "queue", "mail"):
            (root / folder).mkdir()
        os.chown(root / "mail", nobody.pw_uid, nobody.pw_gid)
        for name, text in {"etc/main.cf": POSTFIX, "etc/master.cf": SERVICES, "dovecot.conf": DOVECOT}.items():
            (root / name).write_text(text.format(root=root, **vars(ports)))
        with (root / "etc/main.cf").open("a") as main:
            main.write(f"{rules}\n")
        (root / "users").write_text(
            "".join(f"{each}:{{PLAIN}}secret:{nobody.pw_uid}:{nobody.pw_gid}\n" for each in mailboxes)
        )
        stack.enter_context(running(dovecot, "-F", "-c", root / "dovecot.conf"))
        subprocess.run([postfix, "-c", root / "etc", "start"], check=True)
        stack.callback(subprocess.run, [postfix, "-c", root / "etc", "stop"])
        eventually(lambda: all(map(is_listening, vars(ports).values())), 20)
        yield ports
