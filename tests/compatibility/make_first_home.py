"""Makes a home that is in use. The first release runs this, so it imports that release's modules.

It takes the home and its settings as JSON, and prints what the test cannot find out by itself.
"""

import json
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

from models.roles import Role
from worker.escalation import acknowledge

from models import access, users
from tests.support import world as w
from tests.support.desk import Desk
from worker import basis, digest

# Its commands will run too, and they read the real clock.
w.RECEIVED = datetime.now(UTC) - timedelta(minutes=1)
desk = Desk(Path(sys.argv[1]), **json.loads(sys.argv[2]))
basis.review_terrain(desk.runtime)
desk.submit(
    *w.network(),
    w.tx(station="new", commenced="2024-02-01", sectors=[w.sector(edge_dbm_per_mhz=0)]),
    w.notice("acknowledged", interferer="new"),
    w.notice("mailed"),
    w.notice("overdue", interferer="new", at=w.at(days=-3)),
    w.notice("no duty", level_dbm=-110),
    w.notice("slip", level_dbm=-195),
    w.notice("unknown station", interferer="TX"),
    w.request(),
    w.complaint(),
)
acknowledge(desk.runtime, "case:acknowledged", "engineer", "On my way.")
digest.send_digest(desk.runtime)
desk.advance(minutes=1)

# Decided, but the service stops before its alerts are sent.
desk.store(w.notice("unsent"))
desk.decide()
unsent = desk.sql("SELECT id FROM deliveries WHERE status = 'pending'")

with desk.runtime.database.write() as transaction:
    password_hash = users.hash_password("correct horse battery")
    users.add(transaction, "engineer", Role.STAFF, password_hash, "tester")
    made = {
        "token": access.create_token(transaction, "ticketing", Role.STAFF, "tester"),
        "calendar": access.issue(transaction, "calendar", "engineer"),
        "unsent": [row.id for row in unsent],
    }
desk.close()
sys.stdout.write(json.dumps(made))
