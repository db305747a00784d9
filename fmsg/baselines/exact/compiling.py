"""Compiling the exact methods' inner loops."""

from contextlib import suppress
from typing import Any

import numba


def compiled(function: Any) -> Any:
    """A Numba kernel, whose compiled code is kept on disk if any folder can be written."""
    kernel = numba.njit(function)
    with suppress(RuntimeError):
        kernel.enable_caching()
    return kernel
