"""The character matrices of a NEXUS file, each with the settings declared before it."""

import re

import attrs

from gptem.data.quoting import unquote
from gptem.data.readers.statements import QUOTED, commands
from gptem.data.wording import excerpt
from gptem.errors import InputError

_SETTING = re.compile(rf"(\w+)(?:\s*=\s*({QUOTED}|\"[^\"]*\"|\([^()]*\)|\S+))?")


@attrs.frozen
class Matrix:
    """The text of one NEXUS matrix, with its settings.

    `settings` holds the keys of the dimensions and format commands, and the text of any commands
    that label the characters.
    """

    origin: str
    body: str
    line: int
    settings: dict[str, str]

    @property
    def datatype(self) -> str:
        return self.settings.get("datatype", "").lower()

    def is_on(self, key: str) -> bool:
        return self.settings.get(key, "no").lower() not in ("no", "false")

    def count(self, key: str) -> int:
        if not re.fullmatch(r"[0-9]{1,18}", self.settings.get(key, "")):
            raise InputError(
                f"{self.origin}: the dimensions command needs {key}= and a whole number."
            )
        return int(self.settings[key])

    def refuse_layouts(self, mend: str) -> None:
        for layout in filter(self.is_on, ("transpose", "nolabels")):
            raise InputError(f"{self.origin}: a matrix with {layout} is not supported. {mend}")

    def require_taxa(self, found: int) -> None:
        if "ntax" in self.settings and (stated := self.count("ntax")) != found:
            raise InputError(f"{self.origin} announces {stated} taxa but holds {found:,}.")


def find_matrix(
    text: str, origin: str, kind: str, datatypes: tuple[str, ...], fallback: str | None = None
) -> Matrix:
    """Return the file's one matrix of these `datatypes`, and refuse none or several.

    A matrix that states no datatype is taken to have the first of them. If there is none, one of
    the `fallback` type will do.
    """
    matrices = []
    settings: dict[str, str] = {}
    for command in commands(text, origin):
        if command.block not in ("taxa", "data", "characters", "continuous"):
            continue
        if command.name in ("dimensions", "format"):
            for key, value in _SETTING.findall(command.body):
                settings[key.lower()] = unquote(value) if value else "yes"
        elif command.name in ("charlabels", "charstatelabels", "statelabels"):
            settings[command.name] = command.body
        elif command.name == "matrix":
            statement = command.statement
            if not statement.closed:
                raise InputError(f"{origin}: the matrix has no closing ;. Is the file cut off?")
            line = statement.line + statement.text.count("\n") - command.body.count("\n")
            matrices.append(Matrix(origin, command.body, line, settings))
            settings = {}
    found = [m for m in matrices if m.settings.get("datatype", datatypes[0]).lower() in datatypes]
    if not found and (found := [m for m in matrices if m.datatype == fallback]):
        kind = str(fallback)
    if len(found) > 1:
        raise InputError(f"{origin} holds {len(found)} {kind} matrices. Join them, or keep one.")
    if not found:
        others = "".join(f", only datatype={excerpt(m.settings['datatype'])}" for m in matrices[:1])
        raise InputError(f"{origin} holds no {kind} matrix{others}.")
    return found[0]
