"""Reading a document's form and recipient from the name of its file."""

from datetime import date

from sqlmodel import Session

from formcatalog.spelling import latin
from gateway.documents.names import form_in, words_of
from gateway.errors import Refusal
from gateway.registry.catalog import StoredCatalog
from gateway.registry.parties import Parties


class NameReader:
    """Knows the forms and parties as they stood in one transaction."""

    def __init__(self, session: Session, today: date) -> None:
        self._today, self._catalog, self._parties = today, StoredCatalog(session), Parties(session)
        # Retired codes too. Otherwise a code in force that is a prefix of a retired one would match in its place.
        self._codes = {each.code for each in self._catalog.every_row()}

    def form_in(self, name: str) -> str:
        """Refuses a name that holds no form's code, or two."""
        return form_in(name, self._codes)

    def party_in(self, name: str, form_code: str) -> str | None:
        """The one party of the form's recipient role whose code is a whole word of the name. Refuses two."""
        form = self._catalog.form(latin(form_code.upper()), self._today)
        known = [party for word in words_of(name) if (party := self._parties.by_code.get(word))]
        named = [] if form.is_public else sorted(each.code for each in known if each.role == form.recipient)
        if len(named) > 1:
            raise Refusal("ambiguous_name.parties", name=name, parties=named)
        return named[0] if named else None
