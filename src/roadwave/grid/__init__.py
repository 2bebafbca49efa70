"""Where cells lie in memory, and what happens at the ends of roads."""
