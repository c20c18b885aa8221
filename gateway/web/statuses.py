"""The HTTP status that goes with each refusal."""

from gateway.errors import Refusal

_STATUSES = {
    401: ("unauthenticated",),
    403: ("forbidden", "forged_request"),
    404: ("unknown_upload", "unknown_document", "unknown_message", "no_signature", "not_found"),
    405: ("wrong_method",),
    409: (
        "unknown_cursor",
        "key_reused",
        "contracts_differ",
        "superseded",
        "wrong_state",
        "already_confirmed",
        "preview_outdated",
    ),
    410: ("destroyed",),
    413: ("too_large",),
    429: ("too_often",),
    500: ("blob_missing", "blob_damaged"),
    503: ("database_unavailable", "storage_unavailable", "under_review"),
}


def status_of(refusal: Refusal) -> int:
    return next((status for status, codes in _STATUSES.items() if refusal.code in codes), 422)
