"""Every route, as everyone."""

import io
import re
import zipfile

import httpx

from gateway.auth.tokens import caller_with_token
from gateway.operations.uploads import Upload, UploadSet
from gateway.web.access import Allow
from gateway.web.app import create_app
from tests.support.gateway import PRIVATE, PUBLIC, Gateway

EVERYONE = {"anonymous", "owner", "stranger", "submitter", "auditor", "operator"}
STAFF, READERS = {"auditor", "operator"}, {"owner", "auditor", "operator"}
# Who is not turned away, when the document in question is the owner's private one. The first pattern that fits counts,
# so a new page of the console or of a party's section is tested without a line of its own.
RULES = {
    "GET /(site.css|site.js|openapi.json|healthz|readyz|metrics|public/|auth)?": EVERYONE,
    "(GET|POST) /(soap|public/verify)|POST /auth": EVERYONE,
    ".* /auth/(leave|password)": EVERYONE - {"anonymous", "submitter"},
    "GET /nreport": READERS,
    ".* /private/({document_id}.*|archive.zip)": {"owner"},
    ".* /private/.*": {"owner", "stranger"},
    "GET /api/v1/documents": EVERYONE,
    "POST /api/v1/documents": {"submitter", "operator"},
    "GET /api/v1/documents/.*": READERS,
    "POST /api/v1/documents/.*": {"operator"},
    "GET /api/v1/events": EVERYONE - {"anonymous"},
    "GET /console/.*{upload_id}.*": {"operator"},
    "GET /console/.*": STAFF,
    "POST /console/.*": {"operator"},
}
MARKUP = "<img src=x onerror=alert(1)>"


def admitted_by_rule(route):
    return next(who for pattern, who in RULES.items() if re.fullmatch(pattern.replace("{", r"\{"), route))


def routes(gateway):
    with gateway.home() as home:
        app = create_app(home)
    found = {
        f"{method} {route.path}": route
        for router in app.state.routers
        for route in router.routes
        for method in route.methods
    }
    assert len(app.routes) in (len(found), len(app.state.routers)), "a route was added beside the routers"
    return found


def test_every_route_states_its_rule_and_keeps_it(gateway):
    gateway.amend(PRIVATE, "--title", MARKUP, "--basis", MARKUP, "--reason", MARKUP)
    gateway.edo("party", "update", "SEVERGEN", "--name", MARKUP)
    gateway.edo("hold", "add", "--party", "CFR", "--reason", MARKUP)
    document_id = gateway.send(PRIVATE, "--name", f"{MARKUP}.xls", "--contract", MARKUP, "--period", "2027-01")
    message_id = gateway.receive(f"Subject: {MARKUP}\nFrom: {MARKUP}\n\n".encode())["id"]
    gateway.serve()
    callers = {
        "anonymous": {},
        "owner": gateway.bearer("--party", "SEVERGEN"),
        "stranger": gateway.bearer("--party", "VOLGSBYT"),
        **{role: gateway.bearer("--role", role) for role in ("submitter", "auditor", "operator")},
    }
    with gateway.home() as home:
        operator = home.acting_as(caller_with_token(home, callers["operator"]["Authorization"].split()[1]).actor)
        upload_id = UploadSet.keep(operator, [Upload(MARKUP, io.BytesIO(b"x"))]).id
    names = {"document_id": document_id, "message_id": message_id, "upload_id": upload_id}
    names |= {"code": PRIVATE, "party_code": "SEVERGEN"}
    queries = {
        "nreport": {"fid": document_id},
        "zip|month": {"period": "2027-01", "form": PRIVATE},
        "packs": {"id": document_id},
    }
    found, escaped = routes(gateway), 0
    with gateway.site() as site:
        for name, route in sorted(
            found.items(), key=lambda each: (bool(re.search("withdraw|disable", each[0])), each[0])
        ):
            assert any(isinstance(each.call, Allow) for each in route.dependant.dependencies), f"{name} has no rule"
            method, path = name.format(**names).split()
            body = {"files": {"receipt": b"x"}, "data": {"action": "replay"}} if method == "POST" else {}
            query = next((asked for pattern, asked in queries.items() if re.search(pattern, path)), {})
            answers = {
                who: site.request(method, path, headers=headers, params=query, **body)
                for who, headers in callers.items()
            }
            admitted = {who for who, answer in answers.items() if answer.status_code not in (401, 403, 404)}
            assert admitted == admitted_by_rule(name) or name == "POST /auth", name
            for who, answer in answers.items():
                assert answer.status_code < 500 or name == "POST /soap", (name, who)
                assert "default-src 'none'" in answer.headers["Content-Security-Policy"]
                assert who in READERS or ("&gt;.xls" not in answer.text and f"{MARKUP}.xls" not in answer.text), (
                    name,
                    who,
                )
                if "html" in answer.headers.get("Content-Type", ""):
                    assert "<img" not in answer.text
                    escaped += "&lt;img" in answer.text
    assert escaped >= 10


def test_a_script_signs_in_lists_and_downloads(gateway):
    file = gateway.file(PRIVATE, name="20270101_SEVERGEN_отчет.xls")
    document_id = gateway.send(PRIVATE, file=file)
    gateway.send(PRIVATE, "--period", "2027-02"), gateway.send(PRIVATE, "--period", "2027-01", to="VOLGSBYT")
    gateway.serve()
    listing = {"rname": PRIVATE, "rdate": "20270101"}
    with gateway.site() as site:
        assert site.get("/nreport", params=listing).status_code == 401
        answer = site.post("/auth", data=gateway.login("robot", "--party", "SEVERGEN"))
        assert answer.status_code == 200 and re.search("HttpOnly.*SameSite=lax", answer.headers["Set-Cookie"])
        links = re.findall('<a href="(.*?)">(.*?)</a>', site.get("/nreport", params=listing).text)
        assert links == [(f"?fid={document_id}", file.name)]
        site.get(f"/nreport?fid={document_id}&sig=1").raise_for_status()
        assert gateway.state(document_id) == "published"
        with zipfile.ZipFile(io.BytesIO(site.get(f"/nreport?fid={document_id}&zip=1").content)) as archive:
            assert (
                archive.namelist() == [file.name, f"{file.name}.sig"] and archive.read(file.name) == file.read_bytes()
            )
        assert gateway.state(document_id) == "delivered"


def test_an_abandoned_download_is_no_evidence(gateway):
    large = b"<html><table>" + b"x" * 40_000_000 + b"</table></html>"
    document_id = gateway.send(PRIVATE, file=gateway.file(content=large))
    gateway.serve()
    with (
        gateway.site() as site,
        site.stream("GET", f"/nreport?fid={document_id}", headers=gateway.bearer("--party", "SEVERGEN")) as answer,
    ):
        assert next(answer.iter_raw())
    assert gateway.state(document_id) == "published"


def test_passwords_are_throttled_and_visits_end(gateway, clock):
    details = gateway.login("anna", "--party", "SEVERGEN")
    with gateway.site() as site:
        assert "Secure" in site.post("/auth", data=details, headers={"Host": "edo.example.ru"}).headers["Set-Cookie"]
        assert site.post("/auth", data=details | {"next": "//evil.example/"}).headers["Location"] == "/private/"
        for end in (
            lambda: clock.advance(hours=13),
            lambda: gateway.edo("login", "disable", "anna", "--party", "SEVERGEN"),
        ):
            site.cookies.clear()
            site.post("/auth", data=details)
            assert site.get("/private/").status_code == 200
            end()
            assert site.get("/private/").status_code == 401
        new = details | {"password": gateway.edo("login", "reset", "anna", "--party", "SEVERGEN")["password"]}
        assert site.post("/auth", data=new | {"partcode": "VOLGSBYT"}).status_code == 401
        assert [site.post("/auth", data=each).status_code for each in [new] + [details] * 5 + [new]] == [200] + [
            401
        ] * 5 + [429]
    assert "$argon2id$" in gateway.sql("SELECT password_hash FROM login")[0][0]
    assert not any("argon2" in body for (body,) in gateway.sql("SELECT body FROM journal"))


def test_a_form_from_another_site_is_refused(gateway):
    document_id, details = gateway.send(), gateway.login("olga", "--role", "operator")
    page = f"/console/documents/{document_id}"
    with gateway.site() as site:
        assert site.post("/auth", data=details, headers={"Origin": "https://evil.example"}).status_code == 403
        site.post("/auth", data=details)
        form = {"csrf": re.search('name="csrf" value="(.+?)"', site.get(page).text)[1]}
        assert site.post(f"{page}/retry").status_code == 403
        assert site.post(f"{page}/retry", data=form, headers={"Sec-Fetch-Site": "cross-site"}).status_code == 403
        assert site.post(f"/api/v1/documents?form={PUBLIC}&filename=a.xls", content=b"<html>").status_code == 403
        assert site.post(f"{page}/retry", data=form).status_code == 303
    assert gateway.delivery(document_id)["evidence"][0]["detail"] == "By login:olga."


def test_tokens_expire_and_can_be_revoked(gateway, clock):
    clock.set("2027-03-01 12:00")
    dated, revoked = (
        gateway.edo("token", "add", "--role", "auditor", *each) for each in (["--expires", "2027-03-01"], [])
    )
    with gateway.site() as site:

        def statuses():
            return [
                site.get("/console/", headers={"Authorization": f"Bearer {each['token']}"}).status_code
                for each in (dated, revoked)
            ]

        assert statuses() == [200, 200]
        gateway.edo("token", "revoke", revoked["id"])
        clock.set("2027-03-02 00:01")
        assert statuses() == [401, 401]


def test_the_inner_address_alone_has_the_console_and_takes_staff(gateway):
    operator = gateway.bearer("--role", "operator")
    with gateway.daemon(EDO_HTTP__INNER_PORT="0") as daemon:
        inner = daemon.log.read_text().partition("console=")[2].split()[0]
        for path, outside in (("/console/", 404), ("/metrics", 404), ("/api/v1/documents", 403)):
            assert [httpx.get(each + path, headers=operator).status_code for each in (inner, daemon.site)] == [
                200,
                outside,
            ]
        assert httpx.post(f"{daemon.site}/auth", data=gateway.login("olga", "--role", "operator")).status_code == 401


def test_after_a_restore_parties_and_tokens_are_shut_out_until_the_operator_resumes(gateway, tmp_path):
    gateway.send(PRIVATE), gateway.serve()
    party, auditor = gateway.bearer("--party", "SEVERGEN"), gateway.bearer("--role", "auditor")
    anna, olga = gateway.login("anna", "--party", "SEVERGEN"), gateway.login("olga", "--role", "operator")
    gateway.edo("backup", tmp_path / "backup.tar")
    (restored := Gateway(tmp_path / "restored")).edo("restore", tmp_path / "backup.tar")
    with restored.site() as site:

        def statuses():
            site.cookies.clear()
            found = [site.get("/api/v1/documents", headers=each).status_code for each in (party, auditor, {})]
            for login, page in ((anna, "/private/"), (olga, "/console/")):
                site.cookies.clear(), site.post("/auth", data=login)
                found.append(site.get(page).status_code)
            return found

        assert statuses() == [503, 503, 200, 503, 200]
        restored.edo("queue", "resume")
        assert statuses() == [200] * 5
