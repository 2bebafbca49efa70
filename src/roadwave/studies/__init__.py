"""Studies: experiments, their tables and their verdicts, as the workflow builds them."""
