"""Reading files as people save them, and writing files whole or not at all."""

FORMAT_VERSION = 1
"""Of result files. Raise it, and migrate in `open_result`, if a name changes its meaning."""
