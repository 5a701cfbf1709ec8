"""Give memory back while the server runs. Streamlit's collection after each run is off, as it slows every slider."""

import ctypes
import gc
import sys
import time
from typing import NoReturn

_SECONDS_BETWEEN_ROUNDS = 10.0


def keep_memory_level() -> NoReturn:
    """Call once the models are loaded. What exists by then is left out of collections, which makes them quick."""
    # Each run has a thread of its own, and glibc keeps what a thread frees unless it is asked to let go.
    trim = getattr(ctypes.CDLL(None), "malloc_trim", None) if sys.platform == "linux" else None
    gc.collect()
    gc.freeze()
    while True:
        time.sleep(_SECONDS_BETWEEN_ROUNDS)
        gc.collect()
        if trim:
            trim(0)
