"""Loading a key, and finding which key signed the mail that left."""

from signing.cms.verification import verify_detached
from tests.support import openssl


def add_key(gateway, issued):
    certificate, key = issued.save(gateway.folder, issued.certificate.name)
    return gateway.edo("key", "add", "--cert", certificate, "--key", key)


def sent_files(gateway, mail):
    return openssl.attachments(openssl.verify_message(mail.content, gateway.root))


def signer_of_last(gateway, relay):
    content, signature = sent_files(gateway, relay.received[-1]).values()
    return verify_detached([content], signature).name
