"""Simulation of a portfolio in which every line has a surplus of its own."""
