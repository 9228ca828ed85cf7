"""Settings of the interpreter that suit this program, and that a library should not impose."""

from __future__ import annotations

import gc
import os


def tune_process() -> None:
    # Our processes are the parallelism, and a pool of BLAS threads in each would only fight them.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A batch makes many small objects and few cycles, so the default collects far too often.
    gc.set_threshold(20_000)
