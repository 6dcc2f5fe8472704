"""Simulation of a portfolio with one pooled surplus."""
