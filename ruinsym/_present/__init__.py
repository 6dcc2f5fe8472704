"""Results as people read them: tables, JSON, LaTeX, derivations and plots."""
