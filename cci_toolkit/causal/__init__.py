"""The fit, the design that adjusts for confounders, and one file for each causal question."""
