"""`python -m experiments.cli` is the same as `meritbid`."""

from experiments.cli import app

app(prog_name="meritbid")
