"""Carrying out the queue in this process, which is far quicker than `edo serve --until-idle`."""

import email
import threading

from sqlmodel import update

from formcatalog.forms import Channel
from gateway.documents.mail_reports import record_report
from gateway.messages import verbatim
from gateway.outbound import queue
from gateway.outbound.dispatch import Courier
from gateway.pki.keyring import PrivateKeys
from gateway.rates import Pace
from gateway.store.tables.documents import Delivery, SealedCopy


def courier(home, channel):
    return Courier(home, PrivateKeys(home), None, channel, threading.Event(), Pace(None))


def carry(gateway):
    """One batch of each channel, over one connection."""
    with gateway.home() as home:
        if home.database.is_shared:  # there, accepting gives each delivery to a job, and no node runs those here
            with home.change() as change:
                change.session.exec(update(Delivery).values(job=None))
        for channel in Channel:
            with home.reading() as session:
                due = queue.due(session, channel, home.clock.now(), 50)
            if due:
                (one := courier(home, channel)).carry(due)
                one.carrier.rest()


def header(mail, name):
    return email.message_from_bytes(mail.content)[name]


def report(gateway, document_id, number, kind, address=None, **options):
    """A mail system's report about the document's sending with that number, counted from 0."""
    sending = gateway.delivery(document_id)["sendings"][number]
    with gateway.home() as home, home.change() as change:
        copy = change.session.get(SealedCopy, sending["id"])
        record_report(change, copy, kind, verbatim(kind), address=address or copy.addresses[0], **options)
