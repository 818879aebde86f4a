"""Labelled estimates, their intervals, the one result, and ways to combine results."""
