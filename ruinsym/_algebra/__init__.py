"""Exact numbers, rational functions, roots and sums of exponentials. Knows no insurance."""
