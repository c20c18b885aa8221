"""What a party has sent us, and our receipts for it."""

from collections.abc import Sequence

from sqlmodel import col

from gateway.documents.search import Found, Search, find, page
from gateway.errors import Refusal
from gateway.home import Home
from gateway.operations.zips import Download
from gateway.store.tables.documents import Delivery, Document, SealedCopy
from gateway.store.tables.inbound import Answer


def latest_from(home: Home, party_code: str, most: int = 20) -> Sequence[Found]:
    with home.reading() as session:
        return page(session, Search(party=party_code, also=[col(Document.incoming).is_(True)]), most)


def receipt_for(home: Home, party_code: str, document_id: str) -> Download:
    with home.reading() as session:
        document, _ = find(session, document_id, col(Document.incoming) & (col(Delivery.party_code) == party_code))
        if document.destroyed_at:
            raise Refusal("destroyed.download", document=document.id)
        copy = session.get_one(SealedCopy, session.get_one(Answer, document.id).copy_id)
    return Download(f"{document.id}.receipt.eml", "message/rfc822", copy.size, home.blobs.read(copy.sha256))
