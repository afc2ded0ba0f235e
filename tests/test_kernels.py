"""The cache of compiled code, tried in new processes on a module of one kernel."""

import os
import subprocess
import sys

import pytest

from meritbid._base.kernels import private_folder

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="sets Linux's cache folder")

SOURCE = """
from meritbid._base.kernels import kernel

FACTOR = 2

@kernel
def scaled(value):
    return FACTOR * value
"""
CALL = "from loop import scaled as f; print(f({}), sum(f.stats.cache_hits.values()))"


class Machine:
    def __init__(self, path):
        self.code, self.own, self.shared = path / "code", path / "own", path / "shared"
        self.code.mkdir()
        self.source = self.code / "loop.py"
        self.source.write_text(SOURCE)

    def start(self, value=3):
        caches = {"XDG_CACHE_HOME": self.own, "MERITBID_CACHE": self.shared}
        line = [sys.executable, "-c", CALL.format(value)]
        return subprocess.Popen(
            line, cwd=self.code, env=os.environ | caches, stdout=subprocess.PIPE, text=True
        )

    def run(self, value=3):
        """The result, and how often the cache served."""
        return self.start(value).communicate()[0].split()

    @property
    def entries(self):
        return sorted(self.code.parent.rglob("*.nb[ic]"))


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


def test_it_serves_the_next_process_from_the_users_own_folder(machine):
    assert (machine.run(), machine.run()) == (["6", "0"], ["6", "1"])
    assert all(file.is_relative_to(machine.own) for file in machine.entries)


def test_a_new_version_with_the_same_size_and_date_is_compiled_anew(machine):
    machine.run()
    before = machine.source.stat()
    machine.source.write_text(SOURCE.replace("= 2", "= 3"))
    os.utime(machine.source, ns=(before.st_atime_ns, before.st_mtime_ns))
    for file in machine.code.rglob("*.pyc"):
        file.unlink()
    assert machine.run() == ["9", "0"]


def test_processes_that_fill_it_at_once_each_find_their_own_code(machine):
    for process in [machine.start(value) for value in (3, 0.25, 3, 0.25)]:
        assert process.communicate()[0].split()[0] in ("6", "0.5")
    assert (machine.run(3), machine.run(0.25)) == (["6", "1"], ["0.5", "1"])


@pytest.mark.parametrize("suffix", [".nbi", ".nbc"])
def test_a_damaged_file_is_replaced(machine, suffix):
    machine.run()
    (file,) = (file for file in machine.entries if file.suffix == suffix)
    content = bytearray(file.read_bytes())
    content[len(content) // 3] ^= 0x10
    file.write_bytes(content)
    assert (machine.run(), machine.run()) == (["6", "0"], ["6", "1"])


def test_without_a_folder_to_write_it_compiles_and_leaves_nothing(machine):
    machine.own.write_text("A file is in the way, which stops root too.")
    assert machine.run() == ["6", "0"]
    assert machine.entries == []


def test_nothing_is_loaded_from_a_folder_that_others_can_write(machine):
    machine.run()
    (machine.own / "meritbid" / "kernels").chmod(0o777)
    assert machine.run() == ["6", "0"]


@pytest.mark.parametrize(("mode", "trusted"), [(0o755, True), (0o777, False), (0o1777, True)])
def test_nor_from_one_that_others_could_swap(tmp_path, mode, trusted):
    (above := tmp_path / "above").mkdir()
    above.chmod(mode)
    assert bool(private_folder(above / "cache" / "kernels")) == trusted


def test_nor_from_another_users(tmp_path, monkeypatch):
    assert private_folder(tmp_path / "kernels")
    monkeypatch.setattr(os, "getuid", lambda: tmp_path.stat().st_uid + 1)
    assert private_folder(tmp_path / "kernels") is None
