"""Offline HTML reports, and the same charts as image files for papers."""
