from dataclasses import replace
from datetime import date
from urllib.parse import quote

from formcatalog.catalog import Revision
from gateway.registry.catalog import add_revisions
from tests.support import openssl
from tests.support.gateway import ENCRYPTED, FORMS, PRIVATE, PUBLIC

API = "/api/v1/documents"


def listed(site, headers):
    return {each["id"] for each in site.get(API, headers=headers).json()}


def test_each_caller_sees_what_is_theirs(gateway):
    public, own, foreign, mailed = (
        gateway.send(PUBLIC),
        gateway.send(PRIVATE),
        gateway.send(PRIVATE, to="VOLGSBYT"),
        gateway.send(ENCRYPTED),
    )
    party, auditor = gateway.bearer("--party", "SEVERGEN"), gateway.bearer("--role", "auditor")
    with gateway.site() as site:
        assert listed(site, party) == set()  # accepted is not yet published
        gateway.serve()
        assert listed(site, {}) == listed(site, gateway.bearer("--role", "submitter")) == {public}
        assert listed(site, party) == {public, own}
        assert listed(site, auditor) == {public, own, foreign, mailed}
        for part in ("", "/content", "/signature"):
            assert site.get(f"{API}/{foreign}{part}", headers=party).status_code == 404
        assert site.get(API, params={"party": "VOLGSBYT"}, headers=party).json() == []
        assert site.get(f"{API}/{mailed}/content", headers=auditor).status_code == 403
        assert site.get(API, headers={"Authorization": "Bearer wrong"}).status_code == 401
        gateway.edo("party", "disable", "SEVERGEN")
        assert site.get(API, headers=party).status_code == 401
    assert party["Authorization"].split()[1].encode() not in b"".join(
        path.read_bytes() for path in gateway.path.glob("edo.sqlite3*")
    )


def test_paging_follows_the_link_header(gateway):
    ids = [gateway.send(PUBLIC) for _ in range(5)]
    gateway.serve()
    seen, url = [], f"{API}?limit=2"
    with gateway.site() as site:
        while url:
            answer = site.get(url)
            seen += [each["id"] for each in answer.json()]
            url = answer.links.get("next", {}).get("url")
        assert site.get(f"{API}?limit=0").json()["error"]["code"] == "bad_request"
    assert seen == ids[::-1]


def test_a_download_keeps_its_name(gateway):
    name = 'Ставки "ФСК"; 2027.xls'
    document_id = gateway.send(PUBLIC, "--name", name)
    gateway.serve()
    with gateway.site() as site:
        assert site.get(f"{API}/{document_id}/content").headers["content-disposition"].endswith(quote(name))


def test_an_encrypted_site_form_is_served_only_encrypted(gateway):
    with gateway.home() as home, home.change() as change:
        add_revisions(change, [Revision(PRIVATE, date(2020, 1, 1), replace(FORMS[PRIVATE], encrypt=True))])
    file = gateway.file(PRIVATE)
    document_id = gateway.send(PRIVATE, file=file)
    gateway.serve()
    with gateway.site() as site:
        envelope = site.get(f"{API}/{document_id}/content", headers=gateway.bearer("--party", "SEVERGEN")).content
    assert openssl.decrypt(envelope, *gateway.pair("SEVERGEN"), "-inform", "DER", "-binary") == file.read_bytes()


def test_the_site_stops_offering_a_document_after_its_window(gateway, clock):
    clock.set("2026-08-31T12:00")
    document_id = gateway.send("ASUD_PART_KOM_GRNT_DEL_NOTICE")  # 6 месяцев
    gateway.serve()
    party = gateway.bearer("--party", "SEVERGEN")
    with gateway.site() as site:
        clock.set("2027-02-28T23:55")
        assert listed(site, party) == {document_id}
        clock.set("2027-03-01T00:01")
        assert listed(site, party) == set()
        assert listed(site, gateway.bearer("--role", "auditor")) == {document_id}


def test_outsiders_see_neither_who_sent_a_document_nor_its_contracts(gateway):
    public, own = gateway.send(PUBLIC, "--contract", "D-1"), gateway.send(PRIVATE, "--contract", "D-1")
    gateway.serve()
    party, auditor = gateway.bearer("--party", "SEVERGEN"), gateway.bearer("--role", "auditor")
    with gateway.site() as site:

        def shown(document, headers):
            views = [site.get(f"{API}/{document}", headers=headers).json(), *site.get(API, headers=headers).json()]
            return {key for view in views for key in view} & {"id", "accepted_by", "contracts"}

        assert shown(public, {}) == shown(own, party) == {"id"}
        assert shown(own, auditor) == {"id", "accepted_by", "contracts"}


def test_an_operator_retries_cancels_and_withdraws_as_the_commands_do(gateway):
    published, mailed = gateway.send(PRIVATE), gateway.send(ENCRYPTED)
    gateway.serve()
    operator = gateway.bearer("--role", "operator")
    with gateway.site() as site:

        def post(document, action):
            answer = site.post(f"{API}/{document}/{action}", params={"reason": "Ошибка"}, headers=operator)
            return answer.json()["deliveries"][0]["state"] if answer.is_success else answer.status_code

        assert [post(published, "withdraw"), post(published, "cancel"), post(mailed, "retry")] == [
            "withdrawn",
            409,
            "queued",
        ]
        assert post(gateway.send(ENCRYPTED), "cancel") == "cancelled"
        described = site.get("/openapi.json").json()["paths"]
    assert {"/api/v1/events", *(f"{API}/{{document_id}}/{each}" for each in ("retry", "cancel", "withdraw"))} <= set(
        described
    )
    assert gateway.edo("audit", "log", "--action", "delivery.withdrawn")[0]["actor"].startswith("token:")


def test_a_comma_does_not_part_contracts_and_a_refusal_names_no_flag(gateway):
    submitter, upload = gateway.bearer("--role", "submitter"), {"file": ("a.xls", gateway.file().read_bytes())}
    with gateway.site() as site:
        refusal = site.post(API, headers=submitter, files=upload, data={"form": PRIVATE}).json()["error"]
        fields = {"form": PRIVATE, "to": "SEVERGEN", "contracts": "№ 5, доп. 3; № 6"}
        document = site.post(API, headers=submitter, files=upload, data=fields).json()["id"]
    assert refusal["code"] == "wrong_recipient" and "--" not in refusal["message"]
    assert gateway.edo("show", document)["contracts"] == ["№ 5, доп. 3", "№ 6"]
