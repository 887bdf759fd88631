"""From the arguments of a fit to its entries: rows checked, encoded and grouped by element."""
