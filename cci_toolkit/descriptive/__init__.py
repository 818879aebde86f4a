"""One file for each statistic, with the function that describes a sample by it."""
