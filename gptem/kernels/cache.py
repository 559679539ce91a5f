"""Where compiled kernels are kept, and when they are out of date.

A kernel's machine code includes the code of the kernels that it calls, but numba checks only the
date of the kernel's own file. So here a cached kernel is valid only while the contents of its file,
and of every kernel file that it imports directly or indirectly, stay the same.
"""

import hashlib
import multiprocessing
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

cache_problems: set[str] = set()
"""The reasons why this process could not cache compiled kernels."""


def cache_for(function: Callable[..., Any], variant: str) -> Any:
    """Return the function's disk cache, or one that keeps nothing if no folder can be written."""
    try:
        return KernelCache(function, variant)
    except (RuntimeError, OSError):
        cache_problems.add("no folder for it can be written")
        return _NoCache()


class _NoCache(caching.NullCache):
    def save_overload(self, sig: Any, cres: Any) -> None:
        _warn_once()


class KernelCache(caching.FunctionCache):
    """Numba's cache, valid for one version of the sources, with files for each processor.

    Different kinds of processor that share a disk would otherwise race to write the same file.
    """

    def __init__(self, function: Callable[..., Any], variant: str) -> None:
        super().__init__(function)
        self._cache_file = caching.IndexDataCacheFile(
            cache_path=self.cache_path,
            filename_base=f"{self._impl.filename_base}.{variant}.{_processor()}",
            source_stamp=_digest_of_sources(Path(function.__code__.co_filename)),
        )

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would first import its whole compiler, though machine code needs only the runtime.
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # a file that was cut short can raise almost anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            cache_problems.add(str(error))
            _warn_once()


@cache
def _warn_once() -> None:
    """Print that compiled code cannot be cached.

    This is not a Python warning, because those are stored with the results, and a failure to cache
    does not affect the results.
    """
    if multiprocessing.parent_process() is None:
        print(
            f"Warning: Compiled code cannot be kept ({min(cache_problems)}), so every run compiles "
            "it again. Set NUMBA_CACHE_DIR to a folder that you can write to.",
            file=sys.stderr,
        )


@cache
def _digest_of_sources(source: Path) -> str:
    paths = [source]
    for path in paths:
        paths += [other for other in _imported_by(path) if other not in paths]
    return hashlib.sha256(b"\0".join(path.read_bytes() for path in paths)).hexdigest()


@cache
def _imported_by(source: Path) -> list[Path]:
    statements = re.findall(rb"^(?:from|import) [^(\n]*(?:\([^)]*)?", source.read_bytes(), re.M)
    words = set(re.findall(r"\w+", b" ".join(statements).decode()))
    return [path for path in _candidates(source.parent) if path.stem in words]


@cache
def _candidates(folder: Path) -> list[Path]:
    """The files that a kernel in this folder may import: its neighbours, and gptem's kernels."""
    return sorted({*folder.glob("*.py"), *Path(__file__).parent.rglob("*.py")})


@cache
def _processor() -> str:
    description = repr(cpu_target.target_context.codegen().magic_tuple())
    return hashlib.sha256(description.encode()).hexdigest()[:8]
