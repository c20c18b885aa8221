"""The digests with which a hash tree can be built."""

from enum import StrEnum


class Digest(StrEnum):
    SHA_256 = "sha256"
    SHA_384 = "sha384"
    SHA_512 = "sha512"
    STREEBOG_256 = "streebog256"
    STREEBOG_512 = "streebog512"

    @classmethod
    def of(cls, oid: str) -> "Digest":
        return next(each for each in cls if each.oid == oid)

    @property
    def oid(self) -> str:
        return _OIDS[self]

    @property
    def stronger(self) -> "Digest | None":
        """The longest of the same family, which a service that takes this one is likely to take too."""
        longest = Digest.SHA_512 if self.startswith("sha") else Digest.STREEBOG_512
        return None if self is longest else longest


_OIDS = {
    Digest.SHA_256: "2.16.840.1.101.3.4.2.1",
    Digest.SHA_384: "2.16.840.1.101.3.4.2.2",
    Digest.SHA_512: "2.16.840.1.101.3.4.2.3",
    Digest.STREEBOG_256: "1.2.643.7.1.1.2.2",
    Digest.STREEBOG_512: "1.2.643.7.1.1.2.3",
}
