"""What every package builds on: errors, settings, files, plug-ins and lazy imports."""
