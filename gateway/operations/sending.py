"""Sending one document."""

from dataclasses import replace

from formcatalog.contracts import contract_warnings
from gateway.home import Home
from gateway.messages import Sentence
from gateway.outbound.accept import accept
from gateway.outbound.submission import Accepted, Submission


def send_document(home: Home, submission: Submission) -> Accepted:
    return with_contract_warnings(accept(home, submission), submission.contracts)


def with_contract_warnings(accepted: Accepted, contracts: tuple[str, ...]) -> Accepted:
    return replace(accepted, warnings=[*accepted.warnings, *map(Sentence.of, contract_warnings(contracts))])
