"""The scenario: its keys, its file and the templates."""
