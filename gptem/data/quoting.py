"""How names and annotations are spelled in Newick and NEXUS."""

import math
import re
from collections.abc import Mapping

Annotation = Mapping[str, float | tuple[float, ...] | str]

_PLAIN_NAME = re.compile(r"[A-Za-z0-9_.]+")
_UNSAFE_IN_KEY = re.compile(r"[^\w.%]")
_UNSAFE_IN_TEXT = re.compile(r"[\[\]\"\x00-\x1f]")


def quote(name: str) -> str:
    return name if _PLAIN_NAME.fullmatch(name) else "'" + name.replace("'", "''") + "'"


def unquote(token: str) -> str:
    mark = token[0]
    is_quoted = mark in "'\"" and token[1:].endswith(mark)
    return token[1:-1].replace(mark * 2, mark) if is_quoted else token


def comment(annotation: Annotation | None) -> str:
    """Write one node's annotation as BEAST does: `[&rate=1.5,rate_95%_HPD={1.0,2.0}]`."""
    if not annotation:
        return ""
    fields: dict[str, str] = {}
    for key, value in annotation.items():
        safe = _UNSAFE_IN_KEY.sub("_", key)
        while safe in fields:  # "a b" and "a/b" must not become one key
            safe += "_"
        fields[safe] = f"{safe}={_value(value)}"
    return f"[&{','.join(fields.values())}]"


def _value(value: float | tuple[float, ...] | str) -> str:
    if isinstance(value, str):
        return '"' + _UNSAFE_IN_TEXT.sub("_", value) + '"'
    if isinstance(value, tuple):
        return "{" + ",".join(map(_number, value)) + "}"
    return _number(value)


def _number(value: float) -> str:
    if math.isfinite(value):
        return repr(float(value))
    return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
