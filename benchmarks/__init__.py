"""Speed, memory and errors, each in one run. Each module runs as `python -m benchmarks.NAME`."""
