"""The one error that means "the input is wrong"; the command line turns it into exit code 2."""

import difflib
import shlex
import subprocess
import sys
from collections.abc import Iterable
from datetime import date


class InputError(ValueError):
    """One or more problems with a user's input, each naming its cause and its remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def on(self, day: date) -> "InputError":
        """The same problems, as those of one delivery day."""
        return InputError(*(f"On {day}: {problem}" for problem in self.problems))

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n- ".join([f"{len(self.problems)} problems:", *self.problems])


class WorkerKilledError(InputError):
    """The input may be sound, so the command line's exit code is 1, as for any failed part."""


def for_shell(word: str) -> str:
    """Quoted for a command that a message offers. Windows knows no single quotes."""
    return subprocess.list2cmdline([word]) if sys.platform == "win32" else shlex.quote(word)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest known one, or else all of them."""
    names = sorted(choices)
    close = difflib.get_close_matches(word.lower(), names, n=1)
    return f"Did you mean '{close[0]}'?" if close else f"Use one of: {', '.join(names)}."


def require_known(kind: str, word: str | None, choices: Iterable[str]) -> None:
    """Refuse a name that is given and is not among the choices."""
    if word is not None and word not in (names := list(choices)):
        raise InputError(f"'{word}' is not a known {kind}. {suggest(word, names)}")
