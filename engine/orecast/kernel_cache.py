"""Compiled kernels on disk, in the folder that numba chooses. Trouble with it costs a compile, and never a result.

Numba's own cache judges a kernel by its own file alone, trusts the bytes that it reads, and raises an error where it
cannot write. Here each signature of a kernel has one file: a checksum, then the compiled code. The checksum also
covers the kernel's fingerprint, so one comparison finds both a stale file and a damaged one.
"""

import hashlib
import logging
import pickle
import secrets
import sys
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from numba.core import config
from numba.core.caching import CompileResultCacheImpl, NullCache
from numba.core.serialize import dumps

from orecast.kernel_fingerprint import fingerprint

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(NullCache):
    """Takes the place of a numba dispatcher's cache, and so has the names of its methods."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    @cached_property
    def _format(self) -> Any:
        """Numba's serialiser, with the first of its folders that can be written; or None if there is none."""
        try:
            return CompileResultCacheImpl(self._dispatcher.py_func)
        except (RuntimeError, OSError):
            return None

    @property
    def cache_path(self) -> str | None:
        return None if self._format is None else self._format.locator.get_cache_path()

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """The compiled kernel, or None to have it compiled."""
        if self._format is None:
            return None
        try:
            content = self._file(sig, target_context.codegen()).read_bytes()
        except OSError:
            return None
        checksum, compiled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        if checksum != self._checksum(sig, compiled):
            return None
        target_context.refresh()
        return self._format.rebuild(target_context, pickle.loads(compiled))

    def save_overload(self, sig: Any, data: Any) -> None:
        if self._format is None:
            _warn_once()
            return
        if not self._format.check_cachable(data):
            return
        compiled = dumps(self._format.reduce(data))
        try:
            _replace(self._file(sig, data.codegen), self._checksum(sig, compiled) + compiled)
        except OSError:
            _warn_once()

    def _file(self, signature: Any, codegen: Any) -> Path:
        """A changed kernel keeps its name, so that it overwrites its stale file."""
        function = self._dispatcher.py_func
        caller = type(self._dispatcher).__name__
        variant = (str(signature), function.__qualname__, caller, codegen.magic_tuple(), sys.implementation.cache_tag)
        tag = hashlib.sha256(repr(variant).encode()).hexdigest()[:16]
        module = function.__module__.rpartition(".")[2]
        return Path(self._format.locator.get_cache_path()) / f"{module}.{function.__name__}-{tag}.nbc"

    def _checksum(self, signature: Any, compiled: bytes) -> bytes:
        settings = (config.BOUNDSCHECK, int(config.OPT))
        return hashlib.sha256(fingerprint(self._dispatcher, signature, settings) + compiled).digest()


def _replace(path: Path, content: bytes) -> None:
    """In one step, since other processes may be reading the file, or writing it too."""
    draft = path.with_suffix(f".{secrets.token_hex(4)}")
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        draft.write_bytes(content)
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


@cache
def _warn_once() -> None:
    logging.getLogger(__name__).warning(
        "Orecast cannot save its compiled code, so it will compile it again at the next start. "
        "To avoid that, set NUMBA_CACHE_DIR to a folder that can be written and has room."
    )
