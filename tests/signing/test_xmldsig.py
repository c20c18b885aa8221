import subprocess

import pytest
from lxml import etree

from signing import xmldsig
from signing.errors import SigningError
from tests.support import needs, pki
from tests.support.gateway import authority, holder

DOCUMENT = """<?xml version="1.0" encoding="windows-1251"?>
<?xml-stylesheet href="view.xsl"?>
<реестр xmlns="urn:example" xmlns:t="urn:types" class="X">
  <!-- note --><строка тип="t:сумма"><сумма>100</сумма></строка>
</реестр>""".encode("cp1251")
TEMPLATE = """<root><data Id="a"><sum>100</sum><Signature xmlns="http://www.w3.org/2000/09/xmldsig#"><SignedInfo>
<CanonicalizationMethod Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/>
<SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#rsa-sha256"/>
<Reference URI="#a"><Transforms><Transform Algorithm="http://www.w3.org/2000/09/xmldsig#enveloped-signature"/>
<Transform Algorithm="http://www.w3.org/2001/10/xml-exc-c14n#"/></Transforms>
<DigestMethod Algorithm="http://www.w3.org/2001/04/xmlenc#sha256"/><DigestValue/></Reference></SignedInfo>
<SignatureValue/><KeyInfo><X509Data/></KeyInfo></Signature></data></root>"""


def xmlsec(*arguments):
    done = subprocess.run([needs.program("xmlsec1"), *map(str, arguments)], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def signed(suite_name, document=DOCUMENT):
    return xmldsig.sign(document, holder(suite_name, "A").identity, pki.days(0))


def test_round_trip(suite):
    data, policy = signed(suite.name), pki.policy(suite.name)
    result = xmldsig.verify(data, policy)
    assert result.trusted and "сумма".encode("cp1251") in data
    assert b"Signature" not in b"".join(result.content())
    for old, new in [(b"100<", b"900<"), (b"view.xsl", b"evil.xsl"), (b"urn:types", b"urn:other")]:
        assert xmldsig.verify(data.replace(old, new), policy).fault.code == "content_altered"


def test_xmlsec1_accepts_ours(tmp_path):
    (tmp_path / "signed.xml").write_bytes(signed("rsa"))
    xmlsec("--verify", "--trusted-pem", authority("rsa").root.save(tmp_path, "ca")[0], tmp_path / "signed.xml")


def test_the_public_gost_example():
    needs.suite("gost2012-256")
    data = needs.shared("public-files/gost-xmldsig/xmlsec-enveloped-gost2012-256.xml").read_bytes()
    result = xmldsig.verify(data, pki.policy("rsa"))
    assert (result.intact, result.trusted) == (True, False)
    assert result.signers[0].certificate.key_algorithm == needs.SUITES["gost2012-256"].key_oid
    assert not xmldsig.verify(data.replace(b"Hello", b"Hallo"), pki.policy("rsa")).intact
    assert not xmldsig.verify(data.replace(b"/4PGJ", b"/4PGK"), pki.policy("rsa")).intact


def test_a_signature_moved_onto_another_element_is_refused(tmp_path):
    original = etree.fromstring(signed("rsa", b"<data><sum>100</sum></data>"))
    forged = etree.fromstring(b"<data><sum>900</sum></data>")
    forged.extend([original[-1], original])
    assert not xmldsig.verify(etree.tostring(forged), pki.policy("rsa")).intact

    certificate, key = holder("rsa", "A").save(tmp_path, "a")
    (tmp_path / "template").write_text(TEMPLATE)
    by_id = xmlsec("--sign", "--privkey-pem", f"{key},{certificate}", "--id-attr:Id", "data", tmp_path / "template")
    wrapped = by_id.replace(b"<root>", b"<root><data><sum>900</sum></data>")
    assert xmldsig.verify(wrapped, pki.policy("rsa")).fault.code == "partly_signed"
    part = xmldsig.verify(wrapped, pki.policy("rsa"), allow_part=True)
    assert part.trusted and list(part.content()) == [b'<data Id="a"><sum>100</sum></data>']
    twin = by_id.replace(b"<root>", b'<root><data Id="a"><sum>900</sum></data>')
    assert not xmldsig.verify(twin, pki.policy("rsa"), allow_part=True).intact


def test_what_is_smuggled_into_the_signature_is_not_handed_on():
    data = signed("rsa", b"<data>100</data>").replace(b"</ds:KeyInfo>", b"</ds:KeyInfo><ds:Object>900</ds:Object>")
    assert list(xmldsig.verify(data, pki.policy("rsa")).content()) == [b"<data>100</data>"]


def test_a_doctype_may_name_a_dtd_but_declare_nothing():
    data = signed("rsa", b'<!DOCTYPE a SYSTEM "absent.dtd"><a/>')
    assert b"absent.dtd" in data and xmldsig.verify(data, pki.policy("rsa")).trusted
    with pytest.raises(SigningError, match="declares"):
        xmldsig.verify(data.replace(b'SYSTEM "absent.dtd"', b'[<!ATTLIST a sum CDATA "900">]'), pki.policy("rsa"))


def test_xml_lang_is_inherited_as_xmlsec1_does_it(tmp_path):
    certificate, key = holder("rsa", "A").save(tmp_path, "a")
    inclusive = TEMPLATE.replace("2001/10/xml-exc-c14n#", "TR/2001/REC-xml-c14n-20010315")
    (tmp_path / "template").write_text(inclusive.replace("<root>", '<root xml:lang="ru">'))
    data = xmlsec("--sign", "--privkey-pem", f"{key},{certificate}", "--id-attr:Id", "data", tmp_path / "template")
    assert xmldsig.verify(data, pki.policy("rsa"), allow_part=True).trusted
    assert not xmldsig.verify(data.replace(b'"ru"', b'"en"'), pki.policy("rsa"), allow_part=True).intact


def test_a_signature_with_too_many_references_is_refused(monkeypatch):
    monkeypatch.setattr(xmldsig, "MAX_REFERENCES", 0)
    assert xmldsig.verify(signed("rsa"), pki.policy("rsa")).fault.code == "too_large"


def test_an_unreadable_certificate_beside_the_signers_gives_only_a_warning():
    junk = b"<ds:X509Certificate>MAMCAQE=</ds:X509Certificate>"
    result = xmldsig.verify(signed("rsa").replace(b"<ds:X509Data>", b"<ds:X509Data>" + junk), pki.policy("rsa"))
    assert result.trusted and "carried_unused" in [each.code for each in result.signers[0].warnings]
