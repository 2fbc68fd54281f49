"""Our likelihood maxima against pysrat's, in height and in speed."""

import time

import bayes_srgm as bs
from reports.pages import table, write_page
from reports.peer import MUSA, PEER_FAMILIES, peer_fit, series


def main() -> None:
    rows, gaps, seconds = [], [], [0.0, 0.0]
    for name in MUSA:
        data, started = series(name), time.perf_counter()
        ours = [bs.fit_mle(data, family).log_likelihood for family in PEER_FAMILIES]
        between = time.perf_counter()
        theirs = [peer_fit(data, family).llf_ for family in PEER_FAMILIES]
        took = between - started, time.perf_counter() - between
        own = [a - b for a, b in zip(ours, theirs, strict=True)]
        gaps, seconds = gaps + own, [a + b for a, b in zip(seconds, took, strict=True)]
        rows.append([name, len(data), f"{min(own):+.4f}", f"{max(own):+.2f}", f"{took[0]:.2f}", f"{took[1]:.1f}"])
    write_page(
        "maxima",
        "Likelihood maxima against pysrat",
        f"On Musa's {len(MUSA)} grouped series and pysrat's 11 families, our log-likelihood less pysrat's is at worst "
        f"{min(gaps):+.4f}, and above 0.01 in {sum(gap > 0.01 for gap in gaps)} of "
        f"{len(gaps)} fits. The whole set took "
        f"{seconds[0]:.1f} s against {seconds[1]:.0f} s: {seconds[1] / seconds[0]:.0f} times faster. pysrat 0.2.7 ran "
        "with its default settings.",
        table(["series", "intervals", "least gap", "greatest gap", "ours, s", "pysrat, s"], rows),
    )
