"""docs/tutorial.md, done in order as its reader would. The word after a code fence says how a block is used:

console     `$` commands, each with what it prints; a line `...` stands for any lines
csv PATH    a file to write
diff PATH   an edit
"""

import re
import shlex

from support import ROOT


def test_the_tutorial_does_what_it_shows(cli, tmp_path):
    page = (ROOT / "docs" / "tutorial.md").read_text(encoding="utf-8")
    commands = []
    for kind, name, text in re.findall(r"^```(\w*) ?([^\n]*)\n(.*?)^```$", page, re.MULTILINE | re.DOTALL):
        path = tmp_path / name
        if kind == "console":
            for step in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                command, *shown = step.splitlines()
                program, *arguments = shlex.split(command)
                outcome = cli(*arguments)
                printed = (outcome.err + outcome.out).replace("\\", "/")
                pattern = "".join(r"(.*\n)*?" if line == "..." else re.escape(line) + r"\n" for line in shown)
                assert re.fullmatch(pattern, printed), f"{command}\n{printed}"
                assert (program, outcome.status) == ("ratewright", 2 if shown[0].startswith("error") else 0)
                commands.append(arguments[0])
        elif kind == "csv":
            assert path.is_file()
            path.write_text(text, encoding="utf-8")
        else:
            assert kind == "diff"
            old, new = ("".join(line[1:] for line in text.splitlines(True) if line[0] != sign) for sign in "+-")
            before = path.read_text(encoding="utf-8")
            assert before.count(old) == 1
            path.write_text(before.replace(old, new), encoding="utf-8")
    assert {"init", "run", "check", "trace", "diff"} <= set(commands)
