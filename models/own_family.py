"""Register a growth family of your own: the Rayleigh curve, F(t) = 1 - exp(-t² / 2σ²)."""

import bayes_srgm as bs

bs.register_family(
    bs.Family(
        "rayleigh",
        # σ is a time (time_power=1), typically half as long as the testing so far.
        parameters=(bs.Parameter("sigma", typical=0.5, spread=1.0, time_power=1),),
        hazard=lambda xp, t, sigma: 0.5 * (t / sigma) ** 2,  # -log(1 - F)
        log_density=lambda xp, t, sigma: xp.log(t / sigma**2) - 0.5 * (t / sigma) ** 2,
    )
)

if __name__ == "__main__":
    data = bs.read_defects("paper-minor")
    print(bs.compare(data, ["rayleigh", "size_index"], seed=1).to_frame()[["rank", "log_likelihood", "total"]])
