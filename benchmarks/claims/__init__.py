"""Check the claims of Zeng et al. 2024 against the results of a run."""

from .judging import claim_notes, judge_all_pairs, judge_claims, summarise_claims

__all__ = ["claim_notes", "judge_all_pairs", "judge_claims", "summarise_claims"]
