import warnings

import pytest

from gptem.errors import GptemWarning


@pytest.fixture(autouse=True)
def _no_unexpected_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", GptemWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield


@pytest.fixture
def quiet():
    with warnings.catch_warnings(action="ignore", category=GptemWarning):
        yield


@pytest.fixture
def write(tmp_path):
    """Put text or bytes in a file, and return its path."""

    def write(content, name="input.txt"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
