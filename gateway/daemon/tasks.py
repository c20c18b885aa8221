"""The list of periodic tasks."""

from functools import partial

from gateway.archive import reread
from gateway.archive.checkpoints import daily_checkpoint
from gateway.archive.late_stamps import stamp_backlog
from gateway.archive.proofs.keeper import ProofKeeper
from gateway.archive.strays import sweep_strays
from gateway.daemon.periodic import PeriodicTask, Stage
from gateway.deadlines.watch import DeadlineWatch
from gateway.home import Home
from gateway.inbound import imap
from gateway.inbound.confirmation import watch_receipts
from gateway.inbound.follow_up import fill_inbox, mail_answers
from gateway.inbound.receiver import Receiver
from gateway.operations.uploads import remove_old_uploads
from gateway.outbound.alert_mail import AlertMail
from gateway.outbound.outbox import Outbox
from gateway.outbound.waiting import watch_waiting
from gateway.pki.crl_refresh import refresh_crls
from gateway.pki.keyring import PrivateKeys
from gateway.pki.places.command import remove_leftovers
from gateway.registry.expiry import watch_expiry


def periodic_tasks(home: Home, private_keys: PrivateKeys, *, once: bool) -> list[PeriodicTask]:
    receiver, settings = Receiver(home, private_keys), home.settings
    return [
        PeriodicTask("crls", partial(refresh_crls, home), settings.trust.crl_refresh_hours * 3600, Stage.INTAKE),
        PeriodicTask("outbox", partial(Outbox(home).collect, wait=once), 1, Stage.INTAKE),
        PeriodicTask("imap", partial(imap.poll, receiver), settings.imap.poll_seconds, Stage.INTAKE),
        PeriodicTask("messages", receiver.handle_pending, 1, Stage.INTAKE),
        PeriodicTask("inbox", partial(fill_inbox, home), 1),
        PeriodicTask("answers", partial(mail_answers, home), 1),
        PeriodicTask("receipts", partial(watch_receipts, home), 900),
        PeriodicTask("stamps", partial(stamp_backlog, home), 60),
        PeriodicTask("proofs", ProofKeeper(home), 3600),
        PeriodicTask("expiry", partial(watch_expiry, home), 3600),
        PeriodicTask("deadlines", DeadlineWatch(home), 300),
        PeriodicTask("checkpoint", partial(daily_checkpoint, home, private_keys), 3600),
        PeriodicTask("staging", home.blobs.sweep, 3600, on_every_node=True),
        PeriodicTask("uploads", partial(remove_old_uploads, home), 3600, on_every_node=True),
        PeriodicTask("signer_leftovers", partial(remove_leftovers, home), 3600, on_every_node=True),
        PeriodicTask("reread", reread.Rereader(home), reread.EVERY_SECONDS),
        PeriodicTask("strays", partial(sweep_strays, home), 24 * 3600),
        PeriodicTask("waiting", partial(watch_waiting, home), 60),
        PeriodicTask("alerts", AlertMail(home), 10),
    ]
