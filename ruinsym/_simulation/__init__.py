"""Compiled kernels and batching. Sees laws and models, never another method's mathematics."""
