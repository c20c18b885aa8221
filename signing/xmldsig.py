"""Enveloped XML signatures.

signxml supplies the schema, canonicalisation and reference resolution. It knows neither GOST nor keys that cannot
be read, so digests and signature values go through our own algorithms.
"""

import base64
import copy
import io
from collections.abc import Iterator
from datetime import datetime
from itertools import islice

from cryptography.hazmat.primitives.asymmetric.utils import encode_dss_signature
from lxml import etree
from lxml.builder import ElementMaker
from lxml.etree import _Element as Element
from signxml.algorithms import CanonicalizationMethod as C14n
from signxml.exceptions import SignXMLException
from signxml.util import _remove_sig
from signxml.verifier import XMLVerifier

from schemas import safexml
from signing.cms.carried import MAX_CERTIFICATES
from signing.cms.signed_data import MAX_SIGNERS
from signing.errors import SigningError, parsing
from signing.keys.identity import Identity
from signing.keys.terms import require_may_sign
from signing.pki.certificates import Certificate, parse_certificate
from signing.pki.faults import collecting
from signing.pki.verdicts import Policy, Signer, Verification
from signing.suites import GOST_256, GOST_512, algorithms

MAX_REFERENCES = 8
_DS = "http://www.w3.org/2000/09/xmldsig#"
_MORE, _ENC = "http://www.w3.org/2001/04/xmldsig-more#", "http://www.w3.org/2001/04/xmlenc#"
_GOST = "urn:ietf:params:xml:ns:cpxmlsec:algorithms:"
_ENVELOPED, _XPATH = f"{_DS}enveloped-signature", "http://www.w3.org/TR/1999/REC-xpath-19991116"
# Each maps to a digest's OID. We sign with the first that fits.
_DIGESTS = {
    f"{_ENC}sha256": algorithms.SHA_256,
    f"{_MORE}sha384": algorithms.SHA_384,
    f"{_ENC}sha512": algorithms.SHA_512,
    f"{_GOST}gostr34112012-256": GOST_256.digest_oid,
    f"{_GOST}gostr34112012-512": GOST_512.digest_oid,
    **dict.fromkeys((f"{_GOST}gostr3411", f"{_MORE}gostr3411"), algorithms.GOST_94),
}
_SIGNATURES = {
    **{
        f"{_MORE}{key}-sha{bits}": oid
        for key in ("rsa", "ecdsa")
        for bits, oid in ((256, algorithms.SHA_256), (384, algorithms.SHA_384), (512, algorithms.SHA_512))
    },
    f"{_GOST}gostr34102012-gostr34112012-256": GOST_256.digest_oid,
    f"{_GOST}gostr34102012-gostr34112012-512": GOST_512.digest_oid,
    **dict.fromkeys((f"{_GOST}gostr34102001-gostr3411", f"{_MORE}gostr34102001-gostr3411"), algorithms.GOST_94),
}
_XML = "{http://www.w3.org/XML/1998/namespace}"
_NAMES = {"ds": _DS}
_UNREADABLE = (etree.LxmlError, safexml.XmlError, SignXMLException)
_signxml = XMLVerifier()


def require_signable(document: bytes) -> None:
    with parsing("XML document for XMLDSig", "wrong_format", _UNREADABLE):
        root = _parse(document)
        if root.find(".//ds:Signature", _NAMES) is not None:
            raise SigningError("wrong_format", "The XML is signed already, and a second signature would break that.")
        _canonical(root.getroottree(), C14n.CANONICAL_XML_1_0)


def sign(document: bytes, signer: Identity, at: datetime) -> bytes:
    """The document, in its own encoding, with a signature over the whole of it as the root's last child."""
    require_may_sign(signer.certificate, at)
    require_signable(document)
    root, suite, ds = _parse(document), signer.suite, ElementMaker(namespace=_DS, nsmap=_NAMES)
    tree = root.getroottree()
    signed_info = ds.SignedInfo(
        ds.CanonicalizationMethod(Algorithm=C14n.EXCLUSIVE_XML_CANONICALIZATION_1_0.value),
        ds.SignatureMethod(Algorithm=_uri(_SIGNATURES, suite.digest_oid)),
        ds.Reference(
            ds.Transforms(ds.Transform(Algorithm=_ENVELOPED), ds.Transform(Algorithm=C14n.CANONICAL_XML_1_0.value)),
            ds.DigestMethod(Algorithm=_uri(_DIGESTS, suite.digest_oid)),
            ds.DigestValue(_text(suite.digest([_canonical(tree, C14n.CANONICAL_XML_1_0)]))),
            URI="",
        ),
    )
    certificates = ds.X509Data(*(ds.X509Certificate(_text(each.der)) for each in (signer.certificate, *signer.chain)))
    root.append(ds.Signature(signed_info, value := ds.SignatureValue(), ds.KeyInfo(certificates)))
    digest = suite.digest([_canonical(signed_info, C14n.EXCLUSIVE_XML_CANONICALIZATION_1_0)])
    value.text = _text(signer.key.sign_digest(digest))
    tree.write(written := io.BytesIO(), xml_declaration=True, encoding=tree.docinfo.encoding or "UTF-8")
    return written.getvalue()


def verify(document: bytes, policy: Policy, *, allow_part: bool = False) -> Verification:
    """The result's content is only what was signed, in canonical form. By default that must be the whole document."""
    with parsing("signed XML document", "malformed", _UNREADABLE):
        signatures = list(_parse(document).iter(f"{{{_DS}}}Signature"))
    if not signatures:
        raise SigningError("not_signed", "The XML holds no signature.")
    if len(signatures) > MAX_SIGNERS:
        raise SigningError("too_large", "The XML has more than {most} signatures.", most=MAX_SIGNERS)
    signers, contents = [Signer() for _ in signatures], []
    for signature, signer in zip(signatures, signers, strict=True):
        try:
            with parsing("XML signature", "malformed", _UNREADABLE):
                _signxml.validate_schema(signature)
                carried = _carried_certificates(signature, signer)
                signer.certificate = certificate = _signer_of(signature, [*carried, *policy.certificates])
                contents.append(_signed_content(signature, allow_part, signer))
            signer.judge(certificate, policy, carried)
        except SigningError as fault:
            if fault.code == "gost_unavailable":
                raise
            signer.fault = fault
    return Verification("xmldsig", signers, lambda: contents[:1])


def _carried_certificates(signature: Element, signer: Signer) -> list[Certificate]:
    """One that cannot be read gives a warning, since the signature may not need it."""
    carried: list[Certificate] = []
    unreadable: list[SigningError] = []
    for each in islice(signature.iter(f"{{{_DS}}}X509Certificate"), MAX_CERTIFICATES):
        with collecting(unreadable):
            carried.append(parse_certificate(_bytes(each)))
    signer.warnings += [
        SigningError("carried_unused", "Something that the signature carries was not used. {cause}", cause=each)
        for each in unreadable
    ]
    return carried


def _signer_of(signature: Element, candidates: list[Certificate]) -> Certificate:
    """KeyInfo is in no set order, so the signer is whichever certificate fits."""
    signed_info = _child(signature, "SignedInfo")
    oid = _algorithm(_SIGNATURES, _child(signed_info, "SignatureMethod"))
    digest = algorithms.digest(oid, _canonical_by(signed_info, _child(signed_info, "CanonicalizationMethod")))
    value = _bytes(_child(signature, "SignatureValue"))
    fault = SigningError("no_certificate", "The signature does not carry its signer's certificate.")
    for certificate in candidates:
        halves = int.from_bytes(value[: len(value) // 2]), int.from_bytes(value[len(value) // 2 :])
        encoded = encode_dss_signature(*halves) if certificate.key_algorithm == algorithms.ECDSA else value
        try:
            algorithms.check_digest(certificate.public_key_der, oid, digest, encoded)
        except SigningError as error:
            fault = error
        else:
            return certificate
    raise fault


def _signed_content(signature: Element, allow_part: bool, signer: Signer) -> bytes:
    references = signature.findall("ds:SignedInfo/ds:Reference", _NAMES)
    if len(references) > MAX_REFERENCES:
        raise SigningError("too_large", "The signature has more than {most} references.", most=MAX_REFERENCES)
    covered = [_dereference(signature, each) for each in references]
    for target, content in covered:
        if target.getparent() is None:
            return content
    name = etree.QName(covered[0][0]).localname
    fault = SigningError("partly_signed", "The signature covers only the element {name}, not the document.", name=name)
    if not allow_part:
        raise fault
    signer.warnings.append(fault)
    return covered[0][1]


def _dereference(signature: Element, reference: Element) -> tuple[Element, bytes]:
    root = copy.deepcopy(signature.getroottree()).getroot()
    place = list(signature.getroottree().iter(signature.tag)).index(signature)
    signatures = list(root.iter(signature.tag))
    target, method = _signxml._resolve_reference(root, reference), None
    for transform in reference.findall("ds:Transforms/ds:Transform", _NAMES):
        if transform.get("Algorithm") in (_ENVELOPED, _XPATH):
            for each in _excluded_by(transform, signatures, place):
                _remove_sig(each, idempotent=True)
        else:
            method = transform
    node = root.getroottree() if reference.get("URI") == "" else target
    content = _canonical_by(node, method, comments=False)
    oid = _algorithm(_DIGESTS, _child(reference, "DigestMethod"))
    if algorithms.digest(oid, content) != _bytes(_child(reference, "DigestValue")):
        raise SigningError("content_altered", "The content is not what was signed.")
    return target, content


def _excluded_by(transform: Element, signatures: list[Element], own: int) -> Iterator[Element]:
    if transform.get("Algorithm") == _ENVELOPED:
        yield signatures[own]
        return
    path = _child(transform, "XPath")
    usual = {f"not(ancestor-or-self::{prefix}:Signature)" for prefix, name in path.nsmap.items() if name == _DS}
    if "".join((path.text or "").split()) not in usual:
        raise SigningError("unsupported_algorithm", "The only XPath supported is the one that leaves signatures out.")
    yield from signatures


def _canonical_by(node: Element | etree._ElementTree, method: Element | None, *, comments: bool = True) -> bytes:
    if method is None:
        return _canonical(node, C14n.CANONICAL_XML_1_0)
    uri = method.get("Algorithm", "")
    if uri not in [each.value for each in C14n]:
        raise SigningError("unsupported_algorithm", "The transform {name} is not supported.", name=uri[:200])
    if not comments:  # a same-document reference never covers them
        uri = uri.removesuffix("WithComments") if "exc-c14n" in uri else uri.removesuffix("#WithComments")
    return _canonical(node, C14n(uri), _signxml._get_inclusive_ns_prefixes(method))


def _canonical(node: Element | etree._ElementTree, method: C14n, prefixes: list[str] | None = None) -> bytes:
    if isinstance(node, Element):  # on its own, with the namespaces that it inherits
        inherited = _inherited_attributes(node, method)
        node = safexml.parse(etree.tostring(node, with_tail=False))
        node.attrib.update(list(inherited.items()))
    return bytes(_signxml._c14n(node, method, prefixes))


def _inherited_attributes(element: Element, method: C14n) -> dict[str, str]:
    """Inclusive canonicalisation brings xml:lang and its kin down from the ancestors."""
    if "exc-c14n" in method.value:
        return {}
    names = [
        _XML + each for each in (("lang", "space") if "c14n11" in method.value else ("lang", "space", "base", "id"))
    ]
    downwards = reversed([element, *element.iterancestors()])
    return {name: value for each in downwards for name in names if (value := each.get(name)) is not None}


def _parse(document: bytes) -> Element:
    root = safexml.parse(document)
    if safexml.declares_anything(root):  # another reader would apply it, and see other content than was signed
        raise ValueError("its DOCTYPE declares entities or attributes")
    return root


def _child(parent: Element, name: str) -> Element:
    (only,) = parent.findall(f"ds:{name}", _NAMES)
    return only


def _algorithm(table: dict[str, str], method: Element) -> str:
    if (uri := method.get("Algorithm", "")) not in table:
        raise SigningError("unsupported_algorithm", "The algorithm {name} is not supported.", name=uri[:200])
    return table[uri]


def _uri(table: dict[str, str], digest_oid: str) -> str:
    return next(uri for uri, oid in table.items() if oid == digest_oid)


def _bytes(element: Element) -> bytes:
    """Without comments: one planted inside a value must not cut it short."""
    return base64.b64decode(str(element.xpath("string()")))


def _text(value: bytes) -> str:
    return base64.b64encode(value).decode()
