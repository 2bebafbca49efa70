"""The case file: its schema, its formulas and tables, and every check on them."""
