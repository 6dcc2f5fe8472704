"""Laws of claims and waiting times, and copulas."""
