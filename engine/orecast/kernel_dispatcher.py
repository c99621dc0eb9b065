"""Numba's dispatcher, with less to compile.

Most kernels are called only by other kernels. Numba would still build each one the code that unpacks its arguments
from Python, which for a tuple of forty arrays takes longer than the kernel does. It would also compile it again for
each constant, and each width of integer, that it is called with.
"""

from collections.abc import Callable
from typing import Any

from numba.core import types
from numba.core.registry import CPUDispatcher

from orecast.kernel_cache import KernelCache


class _Cached(CPUDispatcher):
    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=options | {"nopython": True, "no_cfunc_wrapper": True})
        self._cache = KernelCache(self)  # where `cache=True` would put numba's own


class _ForKernels(_Cached):
    """Python must never call this."""

    def get_call_template(self, args: Any, kws: dict[str, Any]) -> Any:
        return super().get_call_template(tuple(map(_plain, args)), {key: _plain(kind) for key, kind in kws.items()})


class Kernel(_Cached):
    """Python calls this, and other kernels get a twin that has no way in from Python."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, options)
        self._twin = _ForKernels(function, options | {"no_cpython_wrapper": True})

    @property
    def _numba_type_(self) -> Any:
        return types.Dispatcher(self._twin)


def _plain(kind: Any) -> Any:
    kind = types.unliteral(kind)
    return types.int64 if isinstance(kind, types.Integer) and kind.signed else kind
