"""The names in a pack, and how document.json lists its signatures."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

FORMAT = 2
MANIFEST, DESCRIPTION = "manifest.sha256", "document.json"
MANIFEST_SIGNATURE = f"{MANIFEST}.sig"
CERTIFICATES, AUTHORITIES, CRLS = "certificates.pem", "ca.pem", "crls.pem"
Read = Callable[[str], Iterable[bytes]]  # a member's bytes, by its name


@dataclass(frozen=True)
class Signed:
    """One signature in a pack."""

    role: str  # document, earlier, receipt, wrapping or power_of_attorney
    format: Literal["cms", "smime", "xml"]
    signature: str  # the member that holds it
    file: str | None  # the member that it signs; none if that was destroyed
    recorded_at: datetime  # when it was made or received, by the gateway's clock
    decides: bool = True  # if not, a fault in it is only a warning


def signatures_in(described: Mapping[str, Any]) -> list[Signed]:
    if "signatures" in described:
        return [
            Signed(**each | {"recorded_at": datetime.fromisoformat(each["recorded_at"])})
            for each in described["signatures"]
        ]
    # A pack of the first release.
    found = []
    if name := described.get("signed_file"):
        found.append(Signed("document", "cms", f"{name}.sig", name, datetime.fromisoformat(described["signed_at"])))
    for name, at in described["signed_messages"].items():
        found.append(Signed("wrapping", "smime", name, name, datetime.fromisoformat(at)))
    return found
