"""What the server in `forking` does before its other imports, so that its jobs start sooner. Importing this does it."""

import gc
from importlib import import_module

# Imports make little garbage, and looking for it would be a fifth of the server's time.
gc.set_threshold(1_000_000)
# This makes Numba load its compiler, which is slow, and which even a cached kernel needs.
import_module("numba").njit(lambda: 0)()
