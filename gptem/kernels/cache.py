"""Compiled kernels that are kept on disk, and when they are out of date.

A kernel's machine code includes the code of the kernels that it calls, but numba checks only the
date of the kernel's own file. So here a cached kernel is valid only while the contents of its file,
and of every kernel file that it imports directly or indirectly, stay the same.

That takes numba's private classes, which only this file uses.
"""

import glob
import hashlib
import pickle
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.registry import CPUDispatcher, cpu_target
from numba.core.runtime import rtsys

from gptem.kernels.cache_problems import UNKNOWN_NUMBA, UNWRITABLE, cannot_cache


def cached_kernel(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    dispatcher = _Kernel(function, targetoptions=options)
    _replace(dispatcher, "_cache", _CacheOnDemand(function, "outer"))
    return dispatcher


class _Kernel(CPUDispatcher):
    """A compiled function, with a second copy for other kernels to call.

    The copy cannot be called from Python, and so compiles a sixth faster.
    """

    @cached_property
    def _numba_type_(self) -> Any:
        options = self.targetoptions | {"no_cpython_wrapper": True}
        twin: Any = CPUDispatcher(self.py_func, targetoptions=options)
        twin._cache = _CacheOnDemand(self.py_func, "inner")
        self._twin = twin  # keep it alive: numba's type holds only a weak reference
        return numba.typeof(twin)


def _replace(owner: object, name: str, value: object) -> None:
    """Set one of numba's attributes. If numba no longer has it, that must not pass in silence."""
    getattr(owner, name)
    setattr(owner, name, value)


class _CacheOnDemand:
    """Stands for a function's disk cache, and makes it when first used: a run needs few of them."""

    def __init__(self, function: Callable[..., Any], variant: str) -> None:
        self._function, self._variant = function, variant

    @cached_property
    def _cache(self) -> Any:
        try:
            return KernelCache(self._function, self._variant)
        except (RuntimeError, OSError):
            cannot_cache("no folder for it can be written", UNWRITABLE)
        except Exception as error:  # numba's private parts have changed
            cannot_cache(f"numba {numba.__version__}: {error}", UNKNOWN_NUMBA)
        return caching.NullCache()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)


class KernelCache(caching.FunctionCache):
    """Numba's cache, with files for each version of the sources and each processor.

    Numba writes its index before the code. If the second write fails, the index must not lead to
    the code of another version. Kinds of processor that share a disk must not race for one file.
    """

    def __init__(self, function: Callable[..., Any], variant: str) -> None:
        super().__init__(function)
        digest = _digest_of_sources(Path(function.__code__.co_filename))
        self._family = f"{self._impl.filename_base}.{variant}.{_processor()}."
        self._stem, self._is_usable = self._family + digest[:12], True
        files = caching.IndexDataCacheFile(
            cache_path=self.cache_path, filename_base=self._stem, source_stamp=digest
        )
        _replace(self, "_cache_file", files)

    def load_overload(self, sig: Any, target_context: Any, *_: Any, **__: Any) -> Any:
        try:
            # Numba would first import its whole compiler, though machine code needs only this.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except (AttributeError, TypeError) as error:
            self._give_up(error)
        except Exception:  # a file that was cut short can raise almost anything
            pass
        self._remove(lambda name: name.startswith(self._stem))
        return None

    def save_overload(self, *arguments: Any, **keywords: Any) -> None:
        if not self._is_usable:
            return
        self._remove(lambda name: not name.startswith(self._stem))
        try:
            super().save_overload(*arguments, **keywords)
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            cannot_cache(error, UNWRITABLE)
        except (AttributeError, TypeError) as error:
            self._give_up(error)

    def _give_up(self, error: Exception) -> None:
        self._is_usable = False
        cannot_cache(f"numba {numba.__version__}: {error}", UNKNOWN_NUMBA)

    def _remove(self, is_stale: Callable[[str], bool]) -> None:
        with suppress(OSError):
            for path in Path(self.cache_path).glob(f"{glob.escape(self._family)}*"):
                if is_stale(path.name):
                    path.unlink()


@cache
def _digest_of_sources(source: Path) -> str:
    paths = [source]
    for path in paths:
        paths += [other for other in _imported_by(path) if other not in paths]
    contents = [numba.__version__.encode(), *(path.read_bytes() for path in paths)]
    return hashlib.sha256(b"\0".join(contents)).hexdigest()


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
