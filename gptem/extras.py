"""Optional packages."""

import importlib
from types import ModuleType


def require_extra(name: str) -> ModuleType:
    """Import an optional package, which has an extra of its own name."""
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(
            f"This export needs {name}. Install gptem with its [{name}] extra, or run: "
            f"pip install {name}"
        ) from error
