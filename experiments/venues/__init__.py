"""The places where an asset earns and pays. Each is one file, and one line in `registry`."""
