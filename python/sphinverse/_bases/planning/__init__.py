"""What a basis can achieve, known before there are any data."""

from .bandwidth import advised_degree, truncation_bound
from .error_analysis import ErrorAnalysis, ExpectedError

__all__ = ["ErrorAnalysis", "ExpectedError", "advised_degree", "truncation_bound"]
