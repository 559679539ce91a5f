"""Run the code of the lesson, to renew its pictures and its blocks of output."""

import contextlib
import io
import re
from pathlib import Path

PAGE = Path(__file__).parents[1] / "lesson.md"

if __name__ == "__main__":
    names: dict[str, object] = {}
    printed = io.StringIO()

    def renew(block: re.Match[str]) -> str:
        if block[1] == "output":
            return f"```output\n{printed.getvalue()}```"
        printed.seek(printed.truncate(0))
        with contextlib.chdir(Path(__file__).parent), contextlib.redirect_stdout(printed):
            exec(block[2], names)
        return block[0]

    text = re.sub(r"```(python|output)\n(.*?)```", renew, PAGE.read_text("utf-8"), flags=re.S)
    PAGE.write_text(text, "utf-8")
