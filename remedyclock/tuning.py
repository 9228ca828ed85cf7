"""Settings of the interpreter that suit this program, and that a library should not impose."""

from __future__ import annotations

import atexit
import gc
import os


def tune_process() -> None:
    # Our processes are the parallelism, and a pool of BLAS threads in each would only fight them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and batches make many small objects and few cycles, so the default collects too often.
    gc.set_threshold(10_000, 10)
    # The last collection would look at every object, only to free what is about to go anyway.
    atexit.register(gc.freeze)
