"""Array types, and the decorator of the compiled kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from orecast.kernel_dispatcher import Kernel

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]
Bits = NDArray[np.uint8]  # flags, packed eight to a byte

# Casts for kernels. An unsigned index spares numba its test for negative ones.
int64 = cast(Callable[[Any], int], np.int64)
uint64 = cast(Callable[[Any], int], np.uint64)

_F = TypeVar("_F", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. Infinities must keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz", "nnan"}}


def kernel(function: _F) -> _F:
    """Compile `function` once, cache it on disk, and run it without the GIL. It must meet no NaN."""
    return _compiled(function)


def hot_kernel(function: _F) -> _F:
    """A kernel that creates no array. It skips reference counts, and is inlined into its callers."""
    return _compiled(function, _nrt=False, forceinline=True)


def _compiled(function: _F, **options: bool) -> _F:
    dispatcher = Kernel(function, _OPTIONS | options)
    return cast(_F, dispatcher)
