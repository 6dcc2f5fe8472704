"""The law of the sum of one event's dependent claims."""

from ruinsym._laws.dependent_sum.law import DependentSum, sum_objection

__all__ = ["DependentSum", "sum_objection"]
