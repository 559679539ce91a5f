"""Where compiled kernels are kept, and when they are out of date.

A kernel's machine code contains that of the kernels that it calls, but numba looks only at the
date of its own file. So here the contents of all the kernels' files decide.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba.core import caching
from numba.core.registry import cpu_target


class KernelCache(caching.FunctionCache):
    """Numba's cache, valid for one version of all kernels, with files for each processor.

    Unlike processors that share a disk would otherwise race to write the same file.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = caching.IndexDataCacheFile(
            cache_path=self.cache_path,
            filename_base=f"{self._impl.filename_base}.{_processor()}",
            source_stamp=_digest_of_sources(Path(function.__code__.co_filename).parent),
        )


@cache
def _digest_of_sources(folder: Path) -> str:
    sources = b"\0".join(path.read_bytes() for path in sorted(folder.glob("*.py")))
    return hashlib.sha256(sources).hexdigest()


@cache
def _processor() -> str:
    description = repr(cpu_target.target_context.codegen().magic_tuple())
    return hashlib.sha256(description.encode()).hexdigest()[:8]
