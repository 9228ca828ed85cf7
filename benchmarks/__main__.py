"""`make bench`, or `make bench ROWS="screen latency"` for some of it."""

import sys
import tempfile
from pathlib import Path

from benchmarks import (
    escalation,
    footprint,
    growth,
    pathloss,
    pipeline,
    screening,
    stored_screening,
)
from remedyclock.demo.service import ignore_user_settings

ROWS = {
    "screen": screening.run,
    "pathloss": pathloss.run,
    "stored": stored_screening.run,
    "latency": pipeline.latency,
    "modifications": pipeline.modifications,
    "notices": pipeline.notices,
    "escalation": escalation.run,
    "growth": growth.run,
    "footprint": footprint.run,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - ROWS.keys():
        sys.exit(f"There is no row {unknown.pop()}; choose from {', '.join(ROWS)}.")
    # The environment outranks a settings file, and could point at a real installation.
    ignore_user_settings()
    for name in sys.argv[1:] or ROWS:
        print(f"\n## {name}", flush=True)
        with tempfile.TemporaryDirectory(prefix="remedyclock-bench-") as folder:
            ROWS[name](Path(folder))
