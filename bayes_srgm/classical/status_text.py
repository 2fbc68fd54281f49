"""What is said of a likelihood's maximum."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bayes_srgm.caveats import Caveat
from bayes_srgm.statuses import MLEStatus

if TYPE_CHECKING:
    pass

ASSOCIATION = Caveat(
    "association",
    "The coefficients show association, not cause: a team may test most where it expects defects, or has just found "
    "some.",
)


METRICS_ASSOCIATION = Caveat(
    "association", "The coefficients show association, not cause: a large module may also be tested more."
)
STATUS_TEXT = {
    MLEStatus.BOUNDARY: (
        "The likelihood is highest on the boundary of the parameter range, so intervals and criteria are rough."
    ),
    MLEStatus.NO_FINITE_MAXIMUM: (
        "The likelihood has no finite maximum: it keeps rising as the total grows without bound."
    ),
    MLEStatus.FAILED: "The search for the likelihood's maximum failed; do not use these estimates.",
}


def status_flag(status: MLEStatus) -> Caveat:
    """For a maximum that did not converge: its caveat in a few words."""
    return Caveat(f"mle_{status}", f"MLE: {status.in_words}")
