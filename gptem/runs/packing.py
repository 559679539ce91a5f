"""Sending a user's classes to workers that cannot import them."""

import io
import site
import sys
import sysconfig
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle


def pack_by_value(thing: object) -> bytes:
    """Pickle `thing` together with the code that it needs from the user's script and modules."""
    packer = _Packer(buffer := io.BytesIO())
    try:
        packer.dump(thing)
    except Exception:  # a user's module cannot be pickled, so the workers must import it
        buffer = io.BytesIO()
    finally:
        for module in packer.registered:
            cloudpickle.unregister_pickle_by_value(module)
    return buffer.getvalue() or cloudpickle.dumps(thing)


class _Packer(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.registered: list[ModuleType] = []

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, type | FunctionType | ModuleType):
            name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
            is_new = name not in cloudpickle.list_registry_pickle_by_value()
            if is_new and _is_users_own(module := sys.modules.get(name)):
                cloudpickle.register_pickle_by_value(module)
                self.registered.append(module)  # type: ignore[arg-type]
        return super().reducer_override(thing)


@cache
def _is_users_own(module: ModuleType | None) -> bool:
    """Whether the module is Python code that is neither installed nor part of gptem."""
    path = Path(getattr(module, "__file__", None) or "").resolve()
    installed = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    folders = [Path(folder).resolve() for folder in (*installed, str(Path(__file__).parents[1]))]
    is_library = "site-packages" in path.parts or any(map(path.is_relative_to, folders))
    return path.suffix == ".py" and not is_library
