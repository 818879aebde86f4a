"""Words, totals and codes for missing values, as both ``files`` and ``inputs`` look for them."""
