"""The released import path of the checks at one n, which are in `pepkit.kernel.bounds`."""

from pepkit.kernel.bounds import Lemma, LowerProof, UpperProof, check_lower, check_upper, lagrangian

__all__ = ["Lemma", "LowerProof", "UpperProof", "check_lower", "check_upper", "lagrangian"]
