"""Five papers on ruin, reproduced and audited with ruinsym's public interface."""

PAPERS = ("two_class_erlang", "multi_class", "two_dimensional", "dependent_risks", "multi_state_life")
