"""Model files and starter models."""
