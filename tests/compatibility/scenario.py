"""One home in which a little of everything happens."""

from models.accounts import credentials, users
from models.accounts.roles import Role
from remedyclock.importers import Options, apply_import, plan_import
from tests.support import world as w
from worker.alerts.acknowledging import acknowledge
from worker.delivery import outages
from worker.intake import producers
from worker.monitoring import digest

PASSWORD = "correct horse battery"
MAIL = (
    "Received: by mx.example; Mon, 1 Jun 2026 15:00:00 +0000\nFrom: desk@east.example\n{}\n\n-94 "
    "dBm from tx\n"
)


def play(desk, web):
    """Returns the API token that it made."""
    desk.configure(contacts=[web.contact(digest=True), web.contact("flaky")])
    digest.send_digest(desk.runtime)
    pattern = w.event(
        "pattern.defined", pattern="flat", horizontal_db=[0] * 360, vertical_db=[0] * 360
    )
    stations = w.network(sectors=[w.sector(pattern="flat", edge_dbm_per_mhz=0)])
    web.answers["/flaky"] = 410
    desk.submit(*stations, pattern, w.notice(), w.request(), w.complaint())
    web.answers.clear()
    outages.resend(desk.runtime, None, "tester")
    for headers in ("Message-ID: <1@east.example>", "In-Reply-To: <1@east.example>"):
        plan = plan_import(
            desk.runtime, "mail", "notice.eml", MAIL.format(headers).encode(), Options()
        )
        apply_import(desk.runtime, plan, "tester")
    producers.take_events(desk.runtime, [{"id": "bad"}])
    desk.submit(mistake := w.retune("2025-01-01", eirp_dbm=63))
    desk.advance(minutes=1)
    desk.submit(w.void(mistake), w.agree(w.at(), limit_dbm=-105))
    acknowledge(desk.runtime, "case:N", "tester", "Seen.")
    for span in ({"minutes": 30}, {"hours": 12}, {"days": 2}, {"days": 14}, {"days": 15}):
        desk.advance(**span)
    digest.send_digest(desk.runtime)
    now = desk.now.isoformat()
    desk.submit(
        w.event("complaint.attenuated", complaint="C", station="tx", at=now),
        w.request(at=w.at(days=1), supersedes=desk.entries(case="R")[0].data["event"]["id"]),
    )
    desk.submit(
        w.measure(now, -110),
        w.event("request.answered", request="R", at=now),
        w.event("complaint.resolved", complaint="C", at=now),
    )
    with desk.runtime.database.write() as transaction:
        users.add(transaction, "admin", Role.ADMIN, users.hash_password(PASSWORD), "tester")
        return credentials.create_token(transaction, "ticketing", Role.STAFF, "tester")
