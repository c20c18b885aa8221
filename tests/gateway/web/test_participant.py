import io
import re
import zipfile

from signing.cms import cades
from tests.support import pki
from tests.support.console import words
from tests.support.gateway import ENCRYPTED, PRIVATE, TO_CFR, holder


def test_a_month_comes_as_one_zip_with_the_signatures_and_counts_as_delivered(gateway):
    def send(period="2027-01", form=PRIVATE, to="SEVERGEN"):
        file = gateway.file(form, name="Отчет: итог.xls")
        return gateway.send(form, "--period", period, to=to, file=file), file.read_bytes()

    (older, older_bytes), (newer, newer_bytes) = send(), send()
    others = [send("2027-02")[0], send(to="VOLGSBYT")[0], send(form=ENCRYPTED)[0]]
    gateway.serve()
    party = gateway.bearer("--party", "SEVERGEN")
    with gateway.site() as site:
        assert "/private/archive.zip?period=2027-01" in site.get("/private/", headers=party).text
        month = zipfile.ZipFile(io.BytesIO(site.get("/private/archive.zip?period=01.2027", headers=party).content))
    name = "Отчет_ итог.xls"
    assert month.namelist() == [name, f"{name}.sig", f"{older}/{name}", f"{older}/{name}.sig"]
    assert (month.read(name), month.read(f"{older}/{name}")) == (newer_bytes, older_bytes)
    states = [gateway.state(each) for each in (older, newer, *others)]
    assert states == ["delivered", "delivered", "published", "published", "sent"]


def test_a_party_changes_its_own_password_and_is_signed_out_everywhere(gateway):
    anna, new = gateway.login("anna", "--party", "SEVERGEN"), "a longer new password"
    with gateway.site() as site:
        site.post("/auth", data=anna)
        csrf = site.get("/auth/password").text.partition('name="csrf" value="')[2].partition('"')[0]

        def change(current, again=new):
            return site.post("/auth/password", data={"csrf": csrf, "current": current, "new": new, "again": again})

        assert [change("a guess").status_code, change(anna["password"], "mistyped").status_code] == [422, 422]
        assert change(anna["password"]).status_code == 200 and site.get("/private/").status_code == 401
        assert [site.post("/auth", data=each).status_code for each in (anna, anna | {"password": new})] == [401, 200]
    assert gateway.edo("audit", "log", "--action", "login.password_changed")[0]["actor"] == "login:SEVERGEN/anna"


def test_a_document_points_to_its_last_edition_past_a_correction_that_was_cancelled(gateway):
    original = gateway.send(PRIVATE)
    gateway.serve()
    last = gateway.send(PRIVATE, "--replaces", gateway.send(PRIVATE, "--replaces", original))
    gateway.serve()
    with gateway.site() as site:
        assert (
            f'href="/private/{last}"'
            in site.get(f"/private/{original}", headers=gateway.bearer("--party", "SEVERGEN")).text
        )


def signed(content, signer="SEVERGEN"):
    return cades.sign([content], holder("rsa", signer).identity, pki.days(0))


def test_a_party_hands_in_a_signed_document_and_only_it_gets_the_receipt(gateway):
    route = ["--sender", "participant", "--recipient", "ats", "--format", "xml", "--deadline", "none"]
    gateway.edo("form", "add", "METER", "--from", "2020-01-01", "--backdate", "--like", TO_CFR, *route)
    party, stranger = gateway.bearer("--party", "SEVERGEN"), gateway.bearer("--party", "VOLGSBYT")
    files = [("files", ("данные.xml", b"<meter/>")), ("files", ("данные.xml.sig", signed(b"<meter/>")))]
    with gateway.site() as site:
        site.post("/private/send", headers=stranger, files=files, data={"form": "METER"})
        assert gateway.edo("audit", "receipts") == []
        page = site.post("/private/send", headers=party, files=files, data={"form": "METER"}).text
        (address,) = set(re.findall(r'"(/private/receipt\?[^"]+)"', page))
        receipt, refused = site.get(address, headers=party).content, site.get(address, headers=stranger)
    assert gateway.edo("verify", gateway.write("receipt.eml", receipt))["trusted"] and refused.status_code == 404
    assert [each["state"] for each in gateway.edo("audit", "receipts")] == ["confirmed"]


def test_anyone_checks_a_signature_and_nothing_is_stored(gateway):
    before = gateway.sql("SELECT * FROM journal_head")
    with gateway.site() as site:

        def check(content):
            return words(
                site.post(
                    "/public/verify?lang=en", files={"file": ("a.txt", content), "signature": ("s", signed(b"text"))}
                )
            )

        assert "its certificate is trusted. Signed by Organisation SEVERGEN" in check(b"text")
        assert "does not fit this file" in check(b"forged") and "Signed by" not in check(b"forged")
    assert gateway.sql("SELECT * FROM journal_head") == before and gateway.stored_files() == []


def test_the_public_check_is_limited_in_size_and_in_rate(gateway):
    with gateway.site() as site:

        def status(size):
            return site.post(
                "/public/verify", files={"file": ("a", bytes(size)), "signature": ("s", signed(b""))}
            ).status_code

        assert [status((20 << 20) - 4096), status(20 << 20)] == [200, 413]
        assert [status(1) for _ in range(19)] == [200] * 18 + [429]
