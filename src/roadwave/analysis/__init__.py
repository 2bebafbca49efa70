"""What can be learnt from results: errors, orders, totals and differences."""
