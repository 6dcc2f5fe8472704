"""Derivations as blocks: one module for each family of methods."""
