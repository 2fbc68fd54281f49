"""The commands about models: fit, sop and compare."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any

from typer import Argument, Option

from bayes_srgm.cli.options import Engine, File, Json, Judging, Modelling, Reading, Seed, grouped
from bayes_srgm.cli.output import Progress, check_output, emit
from bayes_srgm.errors import InputError, check_choice

Parts = tuple[dict[str, Any], list[Any]]  # JSON, and sections


def _whole_and_groups(source: Any, by_group: bool, analyse: Callable[[Any], Parts]) -> Parts:
    from bayes_srgm.classical.sop.sufficiency import can_fit
    from bayes_srgm.data.groups import Groups, whole_of
    from bayes_srgm.report.document import Section, Text
    from bayes_srgm.report.sections.data import data_section

    payload, sections = analyse(whole_of(source))
    groups: dict[str, Any] = {}
    for name, data in source.items() if by_group and isinstance(source, Groups) else ():
        groups[name], own = (
            analyse(data) if can_fit(data) else (None, [Section("Not fitted", [Text("The group has no defects.")])])
        )
        sections += [replace(section, title=f"{name}: {section.title}") for section in own]
    return payload | {"groups": groups or None, "data": whole_of(source).overview()}, [data_section(source), *sections]


@grouped
def fit(
    file: File,
    modelling: Modelling,
    reading: Reading,
    engine: Engine = "nuts",
    draws: Annotated[int, Option(help="Draws in each of four chains.")] = 1000,
    pool: Annotated[bool, Option("--pool", help="With groups: also fit the hierarchical model.")] = False,
    save: Annotated[str | None, Option(metavar="FILE.nc", help="Save the fit as netCDF.")] = None,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """The posterior, beside the point estimate and the SOP limit."""
    from bayes_srgm.bayes.fit import fit as fit_model
    from bayes_srgm.bayes.pooled import fit_pooled
    from bayes_srgm.data.groups import Groups, whole_of
    from bayes_srgm.report.sections.data import data_section
    from bayes_srgm.report.sections.models import groups_section, posterior_section
    from bayes_srgm.workflows.group_fits import fit_groups

    check_output(save, file, modelling.model)
    source, progress = reading.read(file), Progress()
    if pool and not isinstance(source, Groups):
        raise InputError("--pool needs groups. Split the data with --by.")
    result = fit_model(
        whole_of(source), modelling.chosen() or "size_index", engine, seed, draws=draws, progress=progress
    )
    if save:
        result.save(save)
    payload, sections = (
        result.to_dict() | {"data": result.data.overview()},
        [data_section(source), posterior_section(result)],
    )
    if isinstance(source, Groups):
        separate = fit_groups(source, result.model, engine, result.seed, None, progress)
        if pool:
            progress("Pooling the groups")
        pooled = fit_pooled(source, engine, result.seed) if pool else None
        payload |= {"groups": separate.to_dict(), "pooled": pooled.to_dict() if pooled else None}
        sections.append(groups_section(separate, pooled))
    emit(as_json, lambda: payload, lambda: sections)


@dataclass
class Stepping:
    alpha: Annotated[float | None, Option(help="Without a file: the estimate of alpha.")] = None
    beta: Annotated[float | None, Option(help="Without a file: the estimate of beta.")] = None
    s: Annotated[float | None, Option("--s", help="Without a file: the estimate of s.")] = None
    start: Annotated[float | None, Option(help="When the SOP starts. By default, the end of observation.")] = None
    gain: Annotated[float | None, Option(help="a(t) = (gain / t)^p. By default, start / 1300.")] = None
    width: Annotated[float | None, Option(help="b(t) = (width / t)^q. By default, the gain.")] = None
    p: Annotated[float, Option("--p", help="The exponent of a(t).")] = 1.0
    q: Annotated[float, Option("--q", help="The exponent of b(t).")] = 1.0
    environment: Annotated[
        str | None, Option(metavar="FILE|fitted", help="Let alpha and beta switch: as a TOML file says, or as fitted.")
    ] = None
    epsilon: Annotated[float, Option(help="The series parameter; smaller means faster switching.")] = 1.0
    paths: Annotated[int, Option(help="Environments to simulate.")] = 200

    def run(self, mle: Any, seed: int) -> Parts:
        """From a fit, or from the options alone if `mle` is None."""
        from bayes_srgm.classical.sop.environment_file import read_environment
        from bayes_srgm.classical.sop.procedure import estimated_point, sop_limit, sop_of
        from bayes_srgm.classical.sop.switching import switching_sop
        from bayes_srgm.report.sections.paper import sop_section

        point: dict[str, Any] = {"alpha": self.alpha, "beta": self.beta, "s": self.s}
        gains: dict[str, Any] = {"gain": self.gain, "width": self.width, "p": self.p, "q": self.q}
        start: Any = mle.curve.end if mle and self.start is None else self.start
        if mle and any(value is not None for value in point.values()):
            raise InputError("A file gives its own estimates. Leave out either the file, or --alpha, --beta and --s.")
        if not mle and (None in (*point.values(), start) or self.environment == "fitted"):
            raise InputError(
                "Give a defect file, or else all of --alpha, --beta, --s and --start. "
                "--environment fitted needs a file."
            )
        limit, switching = sop_of(mle, start, **gains) if mle else sop_limit(**point, start=start, **gains), None
        options = {**gains, "epsilon": self.epsilon, "paths": self.paths, "seed": seed}
        if self.environment == "fitted":
            from bayes_srgm.bayes.spells import infer_spells, sop_in_spells

            switching = sop_in_spells(infer_spells(mle.data, seed=seed), mle, start, **options)
        elif self.environment:
            point = estimated_point(mle) if mle else point
            switching = switching_sop(
                read_environment(self.environment, point["alpha"], point["beta"]), point["s"], start, **options
            )
        return limit.to_dict() | {"switching": switching.to_dict() if switching else None}, [
            sop_section(limit, switching)
        ]


@grouped
def sop(
    stepping: Stepping,
    judging: Judging,
    reading: Reading,
    file: Annotated[str | None, Argument(metavar="[FILE]", help="A defect file, or an example's name.")] = None,
    onward: Annotated[
        str | None, Option(metavar="SPAN", help="Simulate the late stage's process for this much longer.")
    ] = None,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """The SOP limit, the sufficiency criterion, and Markov or semi-Markov."""
    from bayes_srgm.classical.mle import fit_mle
    from bayes_srgm.classical.sop.late_stage import late_stage
    from bayes_srgm.classical.sop.sufficiency import sufficiency
    from bayes_srgm.report.document import Section, Text, spread
    from bayes_srgm.report.sections.paper import process_section, sufficiency_section
    from bayes_srgm.results import quantiles, settle_seed

    settled = settle_seed(seed)

    def analyse(data: Any) -> Parts:
        mle, enough, late = fit_mle(data), sufficiency(data, thresholds=judging.thresholds()), late_stage(data)
        payload, sections = stepping.run(mle, settled)
        payload |= {
            "estimate": {**mle.params, "status": mle.status},
            "sufficiency": enough.to_dict(),
            "late_stage": late.to_dict(),
        }
        sections += [sufficiency_section(enough, data.on_clock()), process_section(late)]
        if onward:
            length = data.on_clock().span(onward, "--onward")
            payload["onward"] = quantiles(late.simulate(length, 4000, settled))
            text = (
                f"If the late stage went on unchanged for {data.on_clock().describe_span(length)}, it would find "
                f"{spread(payload['onward'])} defects (90% range)."
            )
            sections.append(Section("Simulated testing onward", [Text(text)]))
        return payload, sections

    payload, sections = _whole_and_groups(reading.read(file), True, analyse) if file else stepping.run(None, settled)
    emit(as_json, lambda: payload, lambda: sections)


@grouped
def compare(
    file: File,
    reading: Reading,
    family: Annotated[list[str] | None, Option(help="Families to compare; by default, all. Repeatable.")] = None,
    noise: Annotated[
        list[str] | None, Option(help="Noises to try; by default, poisson and negative_binomial. Repeatable.")
    ] = None,
    model: Annotated[list[str] | None, Option(metavar="FILE", help="A TOML model file to add. Repeatable.")] = None,
    rank_by: Annotated[str, Option(help="one_step, log_evidence, loo, aic, aicc, bic, hqic or qaic.")] = "one_step",
    form: Annotated[
        str | None, Option("--format", metavar="csv|markdown|latex", help="Print a table for a paper.")
    ] = None,
    table: Annotated[str, Option(help="Which table: models, checks, trend or sensitivity.")] = "models",
    out: Annotated[str | None, Option(metavar="FILE", help="Write that table to a .csv, .md or .tex file.")] = None,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """Models side by side, with checks of the best one."""
    import sys
    from pathlib import Path

    import bayes_srgm as bs
    from bayes_srgm.files import write_text
    from bayes_srgm.report.export import FORMATS
    from bayes_srgm.report.sections.models import checks_section, comparison_section

    check_output(out, file, *(model or ()))
    check_choice("table", table, ("models", "checks", "trend", "sensitivity"))
    if form or out:
        suffixes = {".csv": "csv", ".md": "markdown", ".tex": "latex"}
        check_choice("--format", form := form or suffixes.get(Path(str(out)).suffix, out), FORMATS)
    families, noises = ([name.strip() for text in texts or () for name in text.split(",")] for texts in (family, noise))
    asked, results = [*(families or bs.family_names()), *map(bs.Model.from_file, model or ())], []

    def analyse(data: Any) -> Parts:
        models = bs.compare(data, asked, noises, rank_by=rank_by, seed=seed, progress=Progress())
        checks, trend = bs.check_fit(bs.fit(data, models.best, "direct", models.seed)), bs.trend_test(data)
        sensitivity = bs.prior_sensitivity(data, models.best, models.seed) if models.best._family.finite else None
        results.append({"models": models, "checks": checks, "trend": trend, "sensitivity": sensitivity})
        others = {
            "checks": checks.to_dict(),
            "trend": trend.to_dict(),
            "sensitivity": sensitivity and sensitivity.to_dict(),
        }
        return models.to_dict() | others, [comparison_section(models), checks_section(checks, trend, sensitivity)]

    payload, sections = _whole_and_groups(reading.read(file), bool(reading.by) and not form, analyse)
    if form:
        if results[0][table] is None:
            raise InputError(
                "The best model has no finite total, so there is no sensitivity table. Choose families with --family."
            )
        text = bs.export_table(results[0][table], form)
        if out:
            write_text(out, text)
        elif not as_json:
            print(*(block.text for block in sections[0].blocks), sep="\n", file=sys.stderr)
            return print(text, end="")
    emit(as_json, lambda: payload, lambda: sections)
