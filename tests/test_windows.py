"""What goes differently on Windows, tried as far as any system can."""

import os
import subprocess
import sys

import pandas as pd
import pytest
import ratewright

SHUT_PIPE = """
import errno, io, sys
from ratewright.cli.main import main

class Shut(io.TextIOWrapper):
    def write(self, text):
        raise OSError(errno.EINVAL, "Invalid argument")

sys.stdout = Shut(sys.stdout.detach())
main(["docs", "language"])
"""


def test_a_closed_pipe_is_no_error():
    done = subprocess.run([sys.executable, "-c", SHUT_PIPE], capture_output=True, check=False)
    assert (done.returncode, done.stderr) == (0, b"")


def test_redirected_output_keeps_every_character(review):
    folder = review('size "Größe ≥ 東" = 2\nheadline size')
    command = [sys.executable, "-m", "ratewright", "run", folder, "--format", "csv", "--out", folder / "out"]
    narrow = {"PYTHONIOENCODING": "", "PYTHONUTF8": "0", "LC_ALL": "C", "PYTHONCOERCECLOCALE": "0"}
    done = subprocess.run(command, env=os.environ | narrow, capture_output=True, check=True)
    assert "Größe ≥ 東" in done.stdout.decode("utf-8")


@pytest.mark.parametrize("litter", ["desktop.ini", "Thumbs.db"])
def test_what_explorer_leaves_in_a_parquet_folder_is_passed_over(litter, review):
    folder = review('dimension claim records\ndata "t" [claim]\n    paid\ntotal = sum(paid over claim)')
    (table := folder / "data" / "t").mkdir()
    pd.DataFrame({"paid": [3.0, 4.0]}).to_parquet(table / "part-0.parquet")
    (table / litter).write_text("[.ShellClassInfo]\n", encoding="utf-8")
    assert ratewright.load(folder).run()["total"] == 7


def test_the_editor_is_told_of_files_by_its_own_name_for_their_drive(tmp_path):
    positions = pytest.importorskip("ratewright.cli.language_server.positions")
    share, drive = tmp_path.resolve() / "server" / "share", tmp_path.resolve() / "z"
    (share / "2025").mkdir(parents=True)
    try:
        drive.symlink_to(share, target_is_directory=True)
    except OSError:
        pytest.skip("this account may not make links")
    uri = (drive / "2025" / "review.rules").as_uri()
    open_files = {positions.path_of(uri): uri}
    assert positions.uri_of(share / "2024" / "a.rules", open_files) == (drive / "2024" / "a.rules").as_uri()
    assert positions.uri_of(share.parent / "b.rules", open_files) == (share.parent / "b.rules").as_uri()
