"""Importing this module makes Numba load its compiler, which even a cached kernel needs and which is slow to load.

The server in `forking` imports it, so that its jobs need not each wait for that.
"""

import numba

numba.njit(lambda: 0)()
