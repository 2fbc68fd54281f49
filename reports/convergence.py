"""NUTS with default settings on every grouped Musa series."""

import bayes_srgm as bs
from reports.pages import table, write_page
from reports.peer import MUSA, series


def main() -> None:
    fits = [bs.fit(data, seed=1) for data in [*map(series, MUSA), bs.read_defects("paper-minor")]]
    found = [fit.diagnostics for fit in fits]
    rows = [
        [fit.data.name, f"{d['r_hat']:.3f}", f"{d['ess_bulk']:.0f}", d["divergences"], "; ".join(fit.flags)]
        for fit, d in zip(fits, found, strict=True)
    ]
    write_page(
        "convergence",
        "NUTS on real series",
        "The size-index model with default priors, 4 × 1000 draws. The worst R-hat is "
        f"{max(d['r_hat'] for d in found):.3f}, "
        f"and the largest share of divergences {max(d['divergences'] / d['draws'] for d in found):.2%}.",
        table(["series", "R-hat", "bulk ESS", "divergences", "what the report says"], rows),
    )
