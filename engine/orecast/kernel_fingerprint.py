"""A fingerprint of all that numba builds into a kernel: its code, and the kernels, constants and types that it reaches.

It is taken from the objects in memory and not from their files. So it does not matter where they are defined, and
an edit to anything that the kernel does not reach leaves it as it is.
"""

import dis
import hashlib
import sys
from collections.abc import Iterator
from enum import EnumMeta
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.dispatcher import Dispatcher

# Numba has its own code for their functions, so their versions stand for them.
_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}
_VERSIONS = (sys.version_info[:3], numba.__version__, llvmlite.__version__, np.__version__)


def fingerprint(*values: Any) -> bytes:
    """The same in every process, for as long as kernels made from these values would compile to the same code."""
    words = _Walk().describe((_VERSIONS, *values))
    return hashlib.sha256(repr(list(words)).encode()).digest()


@cache
def _global_names(code: CodeType) -> list[str]:
    """`co_names` would not do: it also holds the names of attributes."""
    return [step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"]


class _Walk:
    def __init__(self) -> None:
        self._functions: dict[FunctionType, int] = {}  # those described so far, since kernels may recurse

    def describe(self, value: Any) -> Iterator[object]:
        if isinstance(value, Dispatcher):
            yield from self.describe((value.targetoptions, value.locals, value.py_func))
        elif isinstance(value, FunctionType):
            yield from self._function(value)
        elif isinstance(value, numba.types.Type):
            yield from self._numba_type(value)
        elif isinstance(value, type):
            yield from self._class(value)
        elif isinstance(value, np.ndarray):
            yield str(value.dtype), value.shape, value.strides, hashlib.sha256(value.tobytes()).digest()
        elif isinstance(value, tuple | list):
            yield from self._class(type(value))
            yield len(value)
            for item in value:
                yield from self.describe(item)
        elif isinstance(value, dict):
            yield from self.describe(list(value.items()))
        elif isinstance(value, set | frozenset):
            yield sorted(map(repr, value))  # a set's own order differs between processes
        elif hasattr(value, "__wrapped__"):  # such as an intrinsic
            yield from self.describe(value.__wrapped__)
        else:
            yield repr(value)

    def _function(self, function: FunctionType) -> Iterator[object]:
        yield function.__module__, function.__qualname__
        if str(function.__module__).partition(".")[0] in _LIBRARIES:
            return
        if function in self._functions:
            yield self._functions[function]
            return
        self._functions[function] = len(self._functions)
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        yield from self.describe((function.__defaults__, function.__kwdefaults__, enclosed))
        yield from self._code(function.__code__, function.__globals__)

    def _code(self, code: CodeType, namespace: dict[str, Any]) -> Iterator[object]:
        yield code.co_code, code.co_names, code.co_varnames, code.co_argcount, code.co_exceptiontable
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                yield from self._code(constant, namespace)
            else:
                yield from self.describe(constant)
        yield from self._members(namespace, _global_names(code), code, within=())

    def _members(
        self, namespace: dict[str, Any], names: list[str], code: CodeType, within: tuple[ModuleType, ...]
    ) -> Iterator[object]:
        """The values of those names. Of a module, only the attributes that `code` could be reading."""
        for name in dict.fromkeys(names):
            if name not in namespace:
                continue
            value = namespace[name]
            yield name
            if not isinstance(value, ModuleType):
                yield from self.describe(value)
            elif value.__name__.partition(".")[0] in _LIBRARIES or value in within:
                yield value.__name__
            else:
                yield from self._members(vars(value), list(code.co_names), code, within=(*within, value))

    def _class(self, kind: type) -> Iterator[object]:
        yield kind.__module__, kind.__qualname__
        if isinstance(kind, EnumMeta):
            yield repr(kind.__members__)
        elif hasattr(kind, "_fields"):
            yield kind._fields
            yield from self.describe(getattr(kind, "_field_defaults", None))

    def _numba_type(self, kind: Any) -> Iterator[object]:
        """The type of an argument. Numba's own name for a named tuple leaves out the order of its fields."""
        if isinstance(kind, numba.types.Dispatcher):
            yield from self.describe(kind.dispatcher)
            return
        yield str(kind)
        if isinstance(kind, numba.types.BaseTuple):
            yield from self.describe(kind.types)
        for part in ("instance_class", "dtype"):
            yield from self.describe(getattr(kind, part, None))
