"""Our SOP limits beside those printed by Kukurba and Chabanyuk (2014)."""

from scipy.special import gamma, gammaincinv

import bayes_srgm as bs
from reports.pages import table, write_page

END = 1300
# Tables 2 and 3: severity, window, alpha, beta, s, SOP limit, SOP total.
WINDOWS = [
    ("Blocker", 800, 167.141, 0.001725, 0.166, 0.179, 154.441),
    ("Blocker", 900, 165.905, 0.001692, 0.163, 0.176, 153.446),
    ("Blocker", 1000, 162.914, 0.001645, 0.158, 0.172, 151.581),
    ("Blocker", 1100, 159.694, 0.00162, 0.156, 0.169, 148.037),
    ("Blocker", 1200, 156.419, 0.001611, 0.155, 0.168, 145.049),
    ("Blocker", 1300, 156.484, 0.001589, 0.153, 0.166, 145.2051),
    ("Minor", 800, 600.035, 0.001613, 0.155, 0.207, 549.837),
    ("Minor", 900, 611.636, 0.001584, 0.152, 0.206, 560.625),
    ("Minor", 1000, 639.238, 0.001538, 0.148, 0.205, 586.09),
    ("Minor", 1100, 631.897, 0.00152, 0.146, 0.203, 579.689),
    ("Minor", 1200, 621.389, 0.001518, 0.146, 0.202, 570.211),
    ("Minor", 1300, 624.8, 0.0015, 0.144, 0.201, 573.506),
]
# Table 1: severity, s, SOP limit, found, SOP total.
SEVERITIES = [
    ("Trivial", 0.154, 0.16, 56, 66.747),
    ("Minor", 0.144, 0.201, 479, 573.506),
    ("Major", 0.122, 0.296, 1204, 1516.043),
    ("Critical", 0.139, 0.222, 666, 801.526),
    ("Blocker", 0.153, 0.166, 122, 145.205),
]


def recovered(s, sop_s, found, sop_total) -> tuple[float, float]:
    """Table 1 omits alpha and beta. The first follows from the SOP total, the second from the number found."""
    alpha = sop_total / gamma(sop_s + 1)
    return alpha, gammaincinv(s + 1, found / (alpha * gamma(s + 1))) / END


def main() -> None:
    windows = []
    for severity, window, alpha, beta, s, printed, total in WINDOWS:
        ours = bs.sop_limit(alpha, beta, s, END)
        windows.append(
            [
                severity,
                window,
                printed,
                f"{ours.s:.5f}",
                total,
                f"{ours.total:.3f}",
                f"{alpha * gamma(round(ours.s, 3) + 1):.3f}",
            ]
        )
    severities = []
    for severity, s, printed, found, total in SEVERITIES:
        ours = bs.sop_limit(*recovered(s, printed, found, total), s, END)
        severities.append([severity, printed, f"{ours.s:.4f}", bs.judge_sufficiency(s, printed, found, total).verdict])
    write_page(
        "paper",
        "The paper's SOP limits, reproduced",
        "Kukurba and Chabanyuk (2014) do not state their gains or their start. These limits use a(t) = b(t) = 1/t and "
        "t₀ = 1300 in every row, from the printed α, β and ŝ. That setting is a reconstruction.",
        "## Tables 2 and 3",
        table(
            ["severity", "window", "printed limit", "ours", "printed total", "ours", "ours, from the rounded limit"],
            windows,
        ),
        "The printed total for Blocker at 1000 is a misprint: it repeats the cell beside it. The other "
        "totals follow from the limit rounded to three decimals, which is why ours differ from them by up to 0.07.",
        "## Table 1",
        "It gives no α or β, so they are recovered from the rounded SOP total and the number found. The verdict is our "
        "sufficiency criterion on the printed figures; the paper also concludes that testing must go on.",
        table(["severity", "printed limit", "ours", "verdict"], severities),
    )
