"""Frozen descriptions of risk models. A model solves nothing."""
