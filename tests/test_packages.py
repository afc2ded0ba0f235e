"""The packages' names, which a user's own file may have too, and those of their classes."""

import ast
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from meritbid._base.packages import PACKAGES, ROOT

COMMAND = Path(sys.executable).with_name("meritbid")


def started(folder, *command):
    environment = os.environ | {"PYTHONPATH": str(folder)}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize(
    "file", ["markets.py", "experiments.py", "ageing.py", "bidding/__init__.py"]
)
def test_the_command_names_the_file_that_hides_a_package(tmp_path, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("raise SystemExit('This must not run.')")
    for command in ([COMMAND], [sys.executable, "-m", "meritbid"]):
        done = started(tmp_path, *command, "--help")
        assert done.returncode == 2
        assert done.stderr.startswith(f"Error: {tmp_path.resolve() / file} hides meritbid's own")


@pytest.mark.parametrize(
    ("file", "code"),
    [
        ("experiments.py", "from meritbid import run"),
        ("markets.py", "from experiments import run"),
        ("markets.py", "import markets, meritbid; meritbid.capacity_loss"),
    ],
)
def test_a_script_with_a_packages_name_is_told_so(tmp_path, file, code):
    (tmp_path / file).write_text(code)
    last_line = started(tmp_path, sys.executable, file).stderr.splitlines()[-1]
    assert last_line.startswith(f"ImportError: {tmp_path.resolve() / file} hides")
    assert "Rename it" in last_line


def test_a_plain_folder_hides_nothing(tmp_path):
    (tmp_path / "experiments").mkdir()
    assert started(tmp_path, sys.executable, "-m", "meritbid", "--help").returncode == 0


def test_the_import_itself_loads_no_library(tmp_path):
    code = "import sys, meritbid; print({'numpy', 'pydantic', 'typer'} & set(sys.modules))"
    assert started(tmp_path, sys.executable, "-c", code).stdout == "set()\n"


def test_no_two_classes_share_a_name():
    files = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_bytes()))]
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert len(names) > 200
    assert [name for name, count in names.items() if count > 1] == []
