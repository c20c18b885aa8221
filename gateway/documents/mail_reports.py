"""What a mail system's report does to the sending that it quotes, and so to the delivery."""

from gateway.documents.evidence import record_evidence
from gateway.documents.sendings import is_current, proved_at, sendings_of
from gateway.messages import Sentence
from gateway.store.journal import Change
from gateway.store.tables.documents import Delivery, Document, Evidence, SealedCopy, State


def record_report(
    change: Change,
    copy: SealedCopy,
    kind: str,
    sentence: Sentence,
    *,
    address: str,
    expanded: bool = False,
    alarm: str | None = None,
    **facts: object,
) -> None:
    """Keep a report about one address of one sealed message. `address` is spelled as in `copy.addresses`.

    The kind "delivered" proves that the message arrived, and "bounce" that it did not reach the address. Other kinds
    change nothing. `expanded` says that the address stands for several mailboxes: a bounce from it, earlier or later,
    is then about only one of them. The duty operator is told of every bounce, and of anything that has an `alarm`.
    """
    delivery = change.session.get_one(Delivery, copy.delivery_id)
    is_incoming = change.session.get_one(Document, delivery.document_id).incoming  # then it is about our receipt
    facts |= {"address": address, "expanded": True} if expanded else {"address": address}
    if kind == "bounce":
        alarm = alarm or ("Квитанция не доставлена" if is_incoming else f"Возврат письма с адреса {address}")
    state = None
    if not is_incoming and (expanded or kind in ("delivered", "bounce")):
        report = Evidence(delivery_id=delivery.id, sending_id=copy.id, kind=kind, at=change.now, detail="", facts=facts)
        state = _take_into_account(change, delivery, copy, report)
    record_evidence(change, delivery, kind, sentence, to=state, alarm=alarm, sending_id=copy.id, **facts)


def _take_into_account(change: Change, delivery: Delivery, copy: SealedCopy, report: Evidence) -> State | None:
    """Returns the state that the report calls for. One about an earlier sending changes only what that proves."""
    sendings, address = sendings_of(change.session, delivery, also=[report]), report.facts["address"]
    (quoted,) = (each for each in sendings if each.id == copy.id)
    state = None
    if is_current(delivery, copy):
        others = set(delivery.dead_addresses) - {address}
        delivery.dead_addresses = sorted(others | ({address} & quoted.dead_addresses))
        if report.kind == "delivered":
            state = State.DELIVERED
        elif any(each.stands and each.copy and is_current(delivery, each.copy) for each in sendings):
            state = State.SENT if delivery.state == State.FAILED else None
        elif report.kind == "bounce" and not _has_address_to_try(change, delivery):
            state = State.FAILED
    went_out_in_vain = state is State.FAILED or delivery.state in (State.FAILED, State.REJECTED)
    delivery.out_at = proved_at(sendings) or (delivery.out_at if went_out_in_vain else None)
    return state


def _has_address_to_try(change: Change, delivery: Delivery) -> bool:
    latest = change.session.get(SealedCopy, delivery.sealed_id) if delivery.sealed_id else None
    return delivery.next_attempt_at is not None and not (latest and {*latest.addresses} <= {*delivery.dead_addresses})
