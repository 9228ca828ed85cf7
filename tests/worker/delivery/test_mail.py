import base64
import json
import re
import ssl
from urllib.parse import parse_qs

import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from models.audit.checkpoints import Checkpoint
from tests.support import world as w
from tests.support.servers import MailServer
from worker.monitoring import digest

NOC = "noc@example.com"


@pytest.fixture
def mailing(desk, smtp):
    desk.configure(smtp=smtp.settings(), contacts=[{"name": "On duty", "email": NOC}])


def text_of(message, kind="plain"):
    return message.get_body([kind]).get_content()


def last_attempt(desk):
    return desk.entries(kind="delivery.attempted")[-1].data


def test_mail_has_text_and_html_and_is_threaded_by_case(desk, smtp, mailing):
    desk.submit(*w.urgent_case(), w.notice("M"))
    desk.submit(w.withdraw(w.at()))
    other, opened, closed = sorted(
        smtp.mail, key=lambda mail: (mail["Subject"].startswith("Closed"), mail["Subject"])
    )
    assert (
        opened["Subject"]
        == "New: notice N, ours to fix by Tue Jun 2, 2026 11:00 CDT (24-hour clock)"
    )
    assert (
        closed["In-Reply-To"] == closed["References"] == opened["Message-ID"] != other["Message-ID"]
    )
    for kind in ("plain", "html"):
        assert all(
            words in text_of(opened, kind)
            for words in ("lower to 9.9 m", "§ 27.1221(c)(i)", "/ack/", "/cases/N")
        )
    assert "/ack/" not in text_of(closed)


def test_markup_and_encoded_words_in_a_name_stay_text(desk, smtp, mailing):
    station, name = "<script>alert(1)</script>", "=?utf-8?q?=0ABcc:_x@example.com?= é"
    desk.submit(*w.network(station=station), w.notice(name, interferer=station))
    (mail,) = smtp.mail
    assert (mail.recipients, mail["Bcc"]) == ([NOC], None)
    assert "=0ABcc" in mail["Subject"]
    assert "<script>" not in text_of(mail, "html")
    assert "&lt;script&gt;" in text_of(mail, "html")


@pytest.mark.parametrize(
    ("reply", "outcome"),
    [
        ("550 no such user", "failed"),
        ("550 5.1.1 User unknown in relay recipient table", "failed"),
        ("451 later", "retrying"),
        ("450 4.1.1 unverified address", "retrying"),
        ("550 5.4.5 Daily user sending limit exceeded", "retrying"),
        ("530 Must sign in first", "retrying"),
        ("553 5.1.8 Domain not found", "retrying"),
        ("550 relay not permitted", "retrying"),
    ],
)
def test_only_a_refused_address_is_final_and_none_holds_up_another_recipient(
    desk, smtp, reply, outcome
):
    contacts = [{"name": "a", "email": "a@example.com"}, {"name": "b", "email": NOC}]
    desk.configure(smtp=smtp.settings(), contacts=contacts)
    smtp.answers["a@example.com"] = reply
    desk.submit(w.notice())
    outcomes = {
        entry.data["destination"]: entry.data["outcome"] for entry in desk.entries(kind="delivery")
    }
    assert outcomes == {"a (email)": outcome, "b (email)": "accepted"}


def test_mail_held_up_until_its_case_closed_says_so(desk, smtp, mailing):
    smtp.stop()
    desk.submit(w.notice())
    desk.submit(w.withdraw(w.at()))
    smtp.start()
    desk.advance(seconds=2)
    assert [mail["Subject"].partition(":")[0] for mail in smtp.mail] == [
        "[Since closed] New",
        "Closed",
    ]


@pytest.mark.on_both_databases
def test_a_flood_becomes_one_summary_most_urgent_first_while_webhooks_stay_single(desk, smtp, web):
    desk.configure(smtp=smtp.settings(), contacts=[web.contact(email=NOC)])
    desk.submit(*(w.notice(f"N{number:02}", at=w.at(minutes=-number)) for number in range(20)))
    desk.advance(seconds=1)
    desk.submit(*(w.notice(f"N{number:02}", at=w.at(minutes=-number)) for number in range(20, 30)))
    desk.advance(seconds=2)
    (summary,) = smtp.mail
    assert summary["Subject"].startswith("30 alerts, most urgent first. New: notice N29")
    listed = [line.split()[3] for line in text_of(summary).splitlines() if line.startswith("- New")]
    assert listed == [f"N{number:02}," for number in reversed(range(30))]
    assert len(web.calls) == 30


def test_a_steady_trickle_is_a_flood_too_and_nothing_waits_long(desk, smtp, mailing):
    for number in range(30):
        desk.submit(w.notice(f"N{number}"))
        desk.advance(seconds=1)
    desk.advance(seconds=10)
    assert len(smtp.mail) == 12
    assert desk.sql("SELECT DISTINCT status FROM deliveries") == [("accepted",)]


@pytest.mark.on_both_databases
def test_the_digest_comes_daily_even_with_nothing_running_and_carries_a_checkpoint(
    desk, smtp, mailing
):
    def morning():
        desk.advance(days=1)
        smtp.mail.clear()
        assert [digest.send_digest(desk.runtime), digest.send_digest(desk.runtime)] == [True, False]
        desk.settle()
        return smtp.mail[0]

    digest.send_digest(desk.runtime)
    assert morning()["Subject"] == "Daily digest: 0 clocks running, 0 overdue"
    desk.submit(*w.network(), w.notice(), w.complaint())
    mail = morning()
    assert mail["Subject"] == "Daily digest: 2 clocks running, 1 overdue"
    assert text_of(mail).index("OVERDUE: Complaint C") < text_of(mail).index(
        "Notice N, ours to fix"
    )
    line = next(line for line in text_of(mail).splitlines() if "signature" in line)
    assert Checkpoint.parse(line.removeprefix("- ").encode(), "mail").is_signed


def test_after_an_outage_a_person_gets_only_the_latest_reminder(desk, smtp, mailing):
    smtp.stop()
    desk.submit(w.notice())
    for hours in (12, 6, 8):
        desk.advance(hours=hours)
    smtp.start()
    desk.advance(minutes=1)
    assert [mail["Subject"].partition(":")[0] for mail in smtp.mail] == ["New", "OVERDUE"]


def test_the_first_contact_is_told_at_once_of_the_clocks_already_running(desk, smtp):
    desk.configure(contacts=[])
    digest.send_digest(desk.runtime)
    desk.submit(w.notice())
    desk.configure(smtp=smtp.settings(), contacts=[{"name": "On duty", "email": NOC}])
    assert [digest.send_digest(desk.runtime), digest.send_digest(desk.runtime)] == [True, False]
    desk.settle()
    assert smtp.mail[0]["Subject"] == "Daily digest: 1 clock running, 0 overdue"


@pytest.fixture
def secure_server(tmp_path, monkeypatch):
    authority, servers = trustme.CA(), []
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))

    def start(security, name="127.0.0.1", kind=MailServer, **options):
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        authority.issue_cert(name).configure_cert(context)
        servers.append(
            kind(
                **{"ssl_context" if security == "tls" else "tls_context": context}, **options
            ).start()
        )
        return servers[-1]

    yield start
    for server in servers:
        server.stop()


@pytest.mark.parametrize("security", ["starttls", "tls"])
@pytest.mark.parametrize(("name", "trusted"), [("127.0.0.1", True), ("other.example", False)])
def test_certificates_are_verified(desk, secure_server, security, name, trusted):
    server = secure_server(security, name)
    desk.configure(smtp=server.settings(security=security), contacts=[{"name": "a", "email": NOC}])
    desk.submit(w.notice())
    assert len(server.mail) == trusted
    assert trusted or "CERTIFICATE_VERIFY_FAILED" in last_attempt(desk)["detail"]


def test_mail_is_not_sent_in_the_clear_to_a_server_without_starttls(desk, smtp):
    desk.configure(smtp=smtp.settings(security="starttls"), contacts=[{"name": "a", "email": NOC}])
    desk.submit(w.notice())
    assert (smtp.mail, last_attempt(desk)["outcome"]) == ([], "retrying")


@pytest.mark.filterwarnings("ignore:Session.login_data")
@pytest.mark.parametrize("withheld", ["LOGIN", "PLAIN"])
@pytest.mark.parametrize(
    ("password", "outcome"),
    [("right", "accepted"), ("rïght€", "accepted"), ("wrong", "retrying"), ("wröng", "retrying")],
)
def test_a_password(desk, secure_server, password, outcome, withheld):
    def check(server, session, envelope, mechanism, login):
        return AuthResult(success=login.password.decode() in ("right", "rïght€"), handled=False)

    server = secure_server(
        "starttls", authenticator=check, auth_required=True, auth_exclude_mechanism=[withheld]
    )
    desk.configure(
        smtp=server.settings(security="starttls", username="u", password=password),
        contacts=[{"name": "a", "email": NOC}],
    )
    desk.submit(w.notice())
    assert last_attempt(desk)["outcome"] == outcome


class OAuthMailServer(MailServer):
    async def auth_XOAUTH2(self, server, arguments):  # noqa: N802
        return AuthResult(
            success=base64.b64decode(arguments[1]) == b"user=u\1auth=Bearer fresh\1\1",
            handled=False,
        )


@pytest.mark.filterwarnings("ignore:Session.login_data")
def test_oauth_fetches_one_token_for_many_mails(desk, web, secure_server):
    server = secure_server("starttls", kind=OAuthMailServer, auth_required=True)
    web.answers["/token"] = (
        200,
        {},
        json.dumps({"access_token": "fresh", "expires_in": 3600}).encode(),
    )
    oauth = {"token_url": web.url("/token"), "client_id": "id", "refresh_token": "old"}
    desk.configure(
        smtp=server.settings(security="starttls", username="u", oauth=oauth),
        contacts=[{"name": "a", "email": NOC}],
    )
    desk.submit(w.notice(), w.notice("M"))
    assert len(server.mail) == 2
    assert [parse_qs(call.body.decode())["grant_type"] for call in web.to("token")] == [
        ["refresh_token"]
    ]


@pytest.mark.parametrize("reply", ["554 5.2.0 SubmissionQuotaExceeded", "550 5.4.5 Daily limit"])
def test_mail_over_a_quota_goes_out_once_the_quota_allows(desk, smtp, mailing, reply):
    smtp.answers["DATA"] = reply
    desk.submit(w.notice())
    smtp.answers.clear()
    desk.advance(seconds=2)
    assert len(smtp.mail) == 1


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("Acme Wireless, Inc.", "Acme Wireless, Inc."),
        ('"Acme, Inc."', "Acme, Inc."),
        ('NOC: "night" (a@b)', 'NOC: "night" (a@b)'),
        ("Peña, José", "Peña, José"),
    ],
)
def test_a_display_name_is_quoted_and_stays_out_of_the_envelope(desk, smtp, typed, name):
    desk.configure(
        smtp=smtp.settings(sender=f"{typed} <rc@example.com>"),
        contacts=[{"name": "a", "email": f"{typed} <{NOC}>"}],
    )
    desk.submit(w.notice())
    (mail,) = smtp.mail
    assert (mail.sender, mail.recipients) == ("rc@example.com", [NOC])
    for header in ("From", "To"):
        assert [each.display_name for each in mail[header].addresses] == [name]


@pytest.mark.parametrize("name", ["Cañón § " * 20 + "1", "x" * 200, "plain words " * 15 + "1"])
def test_lines_and_encoded_words_are_as_short_as_the_rfcs_ask(desk, smtp, mailing, name):
    desk.submit(*w.network(), w.notice(name))
    (mail,) = smtp.mail
    assert f"New: notice {name}, ours to fix" in mail["Subject"]
    assert mail.raw.isascii()
    assert max(map(len, mail.raw.splitlines())) <= 78
    assert all(len(word) <= 75 for word in re.findall(rb"=\?\S+\?=", mail.raw))
