"""What keeps the suite quick."""

import gc
import os

# The tests already run in parallel, and idle threads of the linear algebra spin on the other core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_finish():
    # The imported modules never die, yet each collection would walk through them.
    gc.freeze()
