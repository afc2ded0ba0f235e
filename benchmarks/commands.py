"""Commands as whole processes: those of this checkout, and those of the first release (Linux)."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from meritbid._base.packages import ROOT

FIRST_RELEASE = "8546d81"


@dataclass(frozen=True)
class Usage:
    wall_s: float
    processor_s: float
    memory_mib: float
    """The peak sum of all processes' proportional set sizes, where it was watched."""


@dataclass(frozen=True)
class Release:
    """A version of meritbid, with caches and an output folder of its own."""

    source: Path
    command: tuple[str, ...]
    scratch: Path

    @property
    def out(self):
        return self.scratch / "out"

    @property
    def summary(self):
        return json.loads((self.out / "summary.json").read_text(encoding="utf-8"))

    def start(self, *arguments):
        caches = {"MERITBID_CACHE": self.scratch / "cache", "XDG_CACHE_HOME": self.scratch / "own"}
        environment = os.environ | caches | {"PYTHONDONTWRITEBYTECODE": ""}
        line = [sys.executable, *self.command, *map(str, arguments), "--out", self.out]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        return psutil.Popen(line, cwd=self.source, env=environment, **quiet)

    def measure(self, *arguments, memory=False):
        start_s, before_s, peak = time.perf_counter(), _children_s(), 0
        with self.start(*arguments) as process:
            while True:
                with suppress(subprocess.TimeoutExpired):
                    errors = process.communicate(timeout=2 if memory else None)[1]
                    break
                peak = max(peak, _memory_bytes(process))
        if process.returncode:
            sys.exit(errors.decode())
        return Usage(time.perf_counter() - start_s, _children_s() - before_s, peak / 2**20)


def _memory_bytes(process):
    """Of it and its children. Shared libraries count once."""
    with suppress(psutil.Error):
        return sum(own.memory_full_info().pss for own in (process, *process.children(True)))
    return 0


def _children_s():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


@contextmanager
def this_release():
    with tempfile.TemporaryDirectory() as scratch:
        yield Release(ROOT, ("-m", "meritbid"), Path(scratch))


@contextmanager
def first_release():
    """It is taken from git, and runs on the libraries of this environment."""
    with tempfile.TemporaryDirectory() as source, tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.check_output(["git", "archive", FIRST_RELEASE], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
        yield Release(Path(source), ("-c", "from experiments.cli import app; app()"), Path(scratch))
