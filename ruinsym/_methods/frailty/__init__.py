"""Mixing a conditional ruin probability over a frailty, for successive claims and for discrete time."""
