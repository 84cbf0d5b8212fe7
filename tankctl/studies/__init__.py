"""The electrode models of the literature."""
