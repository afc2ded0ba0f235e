"""What Windows and macOS do differently, as far as Linux can show it."""

import os
import subprocess
import sys
import tempfile

import pytest

from experiments.results.folder import OutputFolder
from forecasting.cache import files_digest
from markets.tables.transaction import transaction
from meritbid import InputError
from meritbid._base.errors import for_shell
from tests.crafted import flat_market
from tests.experiments.cli.test_runs import FIXED


@pytest.mark.slow
def test_output_that_is_redirected_as_cp1252(tmp_path):
    """No file is opened in the system's own encoding either."""
    (scenario := tmp_path / "a.toml").write_text(f'name = "Łódź"\n{FIXED}', encoding="utf-8")
    out, data = tmp_path / "Plzeň \u2265 ü 電", flat_market(tmp_path / "data")
    line = ["-X", "warn_default_encoding", "-m", "meritbid", "run", scenario, "--data", data]
    done = subprocess.run(
        [sys.executable, *line, "--out", out],
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        check=True,
    )
    assert "Plzen >= ü \\u96fb" in done.stdout.decode("cp1252")
    ours = [
        w for w in done.stderr.splitlines() if b"EncodingWarning" in w and b"-packages" not in w
    ]
    assert not ours
    assert "Łódź" in (out / "report.html").read_text(encoding="utf-8")


def test_a_folder_that_refuses_files_is_tried_once(tmp_path, monkeypatch):
    """Windows calls it writable, and so `tempfile` and `filelock` would try again and again."""
    tries = []

    def refused(path, *_, **__):
        tries.append(path)
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(os, "open", refused)
    monkeypatch.delattr(tempfile, "TemporaryFile")
    with pytest.raises(InputError, match="Access is denied"):
        OutputFolder.of(tmp_path / "out")
    with pytest.raises(InputError, match="Access is denied"), transaction(tmp_path):
        pass
    assert [path.suffix for path in tries] == [".part"] * 2


def test_the_codes_hash_is_the_same_with_crlf(tmp_path):
    digests = set()
    for end in (b"\n", b"\r\n"):
        (tmp_path / "code.py").write_bytes(b"a = 1" + end)
        digests.add(files_digest(tmp_path))
    assert len(digests) == 1


def test_a_command_in_a_message_is_quoted_for_the_system(monkeypatch):
    assert for_shell("my data") == "'my data'"
    monkeypatch.setattr(sys, "platform", "win32")
    assert (for_shell(r"C:\my data"), for_shell(r"C:\data")) == (r'"C:\my data"', r"C:\data")
