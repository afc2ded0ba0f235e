"""One product's acceptance probability G against the score of a bid."""

from dataclasses import dataclass

import numpy as np

from meritbid._base.arrays import Floats


@dataclass(frozen=True)
class AcceptanceCurve:
    """The chance that the marginal score lies above each score; it never rises with the score.

    It is linear between its points. A score that stands twice is a step, and a bid at exactly
    that score gets the lower probability, since a tie goes against us.
    """

    scores: Floats
    probabilities: Floats

    def __post_init__(self) -> None:
        scores, chances = self.scores, self.probabilities
        if not (
            len(scores) == len(chances) > 1
            and np.isfinite(scores).all()
            and (np.diff(scores) >= 0).all()
            and (np.diff(chances) <= 1e-12).all()
            and (chances[0], chances[-1]) == (1, 0)
        ):
            raise ValueError(
                "A curve needs rising scores, and probabilities that fall from 1 to 0."
            )

    @classmethod
    def certain(cls, below: float) -> "AcceptanceCurve":
        """Every score a little below this one is accepted, and none from it on."""
        return cls(np.array([below - 1e-3, below - 5e-4]), np.array([1.0, 0.0]))

    @classmethod
    def empirical(cls, marginal_scores: Floats) -> "AcceptanceCurve":
        """A step down at each of these equally likely marginal scores."""
        shares = np.linspace(1, 0, len(marginal_scores) + 1)
        return cls(np.repeat(np.sort(marginal_scores), 2), np.repeat(shares, 2)[1:-1])

    def probability(self, score: Floats) -> Floats:
        """G of Merten et al. 2020, Eq. 7, for score = capacity price + factor x energy price."""
        return np.interp(score, self.scores, self.probabilities)

    def score_at(self, probability: Floats) -> Floats:
        """The inverse of `probability`."""
        return np.interp(-probability, -self.probabilities, self.scores)

    def ladder(self, levels: Floats) -> Floats:
        """For i = 0 to N, the chance that just the first i of N rising levels are accepted.

        These are the q of Finhold et al. 2023, section 3.1.1.
        """
        return -np.diff(np.concatenate(([1.0], self.probability(levels), [0.0])))
