"""The commands that read networks and measurements."""
