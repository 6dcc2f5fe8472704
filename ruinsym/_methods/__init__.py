"""The ways of computing a ruin probability."""
