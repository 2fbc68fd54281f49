"""Options that several commands share, declared once as dataclasses."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Context, Option

from bayes_srgm.errors import InputError

Export = Annotated[
    list[str],
    Argument(
        metavar="FILE...", help="A defect file, - for standard input, or an example's name. Several are read as one."
    ),
]
Files = Annotated[
    list[str], Argument(metavar="FILE...", help="Defect files or a folder, - for standard input, or an example's name.")
]
Json = Annotated[bool, Option("--json", help="Print strict JSON, and nothing else, on standard output.")]
Seed = Annotated[int | None, Option(help="Of the random draws. A forecast, verdict or report uses 1 without it.")]
Engine = Annotated[str, Option(metavar="nuts|direct", help="Sample with PyMC, or compute with nothing to compile.")]
Horizon = Annotated[
    str | None, Option(metavar="SPAN", help="How far ahead: a number in the data's unit or, with dates, 10d, 4w, 3m.")
]
Effort = Annotated[float | None, Option(help="With effort data: the effort planned for the horizon.")]
Sheet = Annotated[str | None, Option(help="The sheet of a workbook, by name or number.")]
DateOrder = Annotated[str | None, Option(metavar="dmy|mdy|ymd", help="Settles dates such as 03/04/2024.")]
Decimal = Annotated[str | None, Option(metavar=".|,", help="The decimal mark; settles numbers such as 1,234.")]
Encoding = Annotated[str | None, Option(help="The text's encoding, such as cp1251.")]
Summary = Annotated[
    str | None, Option(metavar="FILE.md", help="Also write the verdict and key numbers as Markdown, for CI.")
]
Limits = list[str] | None


def _read_settings(context: Context, given: str | None) -> str | None:
    from bayes_srgm.cli.settings import apply_settings

    return apply_settings(context, given)


@dataclass
class Settings:
    """Once the command line is parsed, `config` is the file that was read, if any."""

    config: Annotated[
        str | None,
        Option(
            metavar="FILE|none",
            help="A TOML file of options. By default bayes-srgm.toml, or [tool.bayes-srgm] in pyproject.toml.",
            is_eager=True,
            callback=_read_settings,
        ),
    ] = None


@dataclass
class Reading:
    by: Annotated[
        str | None, Option(metavar="COLUMN", help="Split into groups by a column, or by labels: blocker,major.")
    ] = None
    where: Annotated[
        list[str] | None,
        Option(
            metavar="RULE",
            help="Keep rows with COLUMN=VALUE or COLUMN!=VALUE; ~ and !~ match part of a cell. Repeatable.",
        ),
    ] = None
    defects_only: Annotated[
        bool, Option("--defects-only", help="Leave out stories, tasks, duplicates and rejected reports.")
    ] = False
    since: Annotated[str | None, Option(metavar="DATE", help="The start of observation.")] = None
    until: Annotated[
        str | None, Option(metavar="DATE", help="The end of observation; quiet time counts as evidence.")
    ] = None
    bin: Annotated[str | None, Option(metavar="hour|day|week|month", help="The intervals for dated records.")] = None
    working_days: Annotated[bool, Option("--working-days", help="Stop the clock on Saturday and Sunday.")] = False
    sheet: Sheet = None
    kind: Annotated[str | None, Option(help="What rows hold: counts, cumulative, gaps, times or records.")] = None
    time_is: Annotated[str | None, Option(help="What the time column holds: ends, lengths, starts or labels.")] = None
    time_column: Annotated[str | None, Option(metavar="COLUMN", help="The column of times.")] = None
    count_column: Annotated[str | None, Option(metavar="COLUMN", help="The column of counts.")] = None
    date_column: Annotated[str | None, Option(metavar="COLUMN", help="The column of creation dates.")] = None
    closed_column: Annotated[
        str | None, Option(metavar="COLUMN", help="The column of closing dates, or of closed counts.")
    ] = None
    release_column: Annotated[
        str | None, Option(metavar="COLUMN", help="Split by this column of versions, and learn from the earlier ones.")
    ] = None
    release: Annotated[str | None, Option(metavar="VERSION", help="The version to judge; by default the latest.")] = (
        None
    )
    effort_column: Annotated[
        str | None, Option(metavar="COLUMN", help="Test effort per interval, to serve as the clock.")
    ] = None
    covariates: Annotated[
        str | None, Option(metavar="COLUMN,…", help="Test activities per interval, which scale the model's hazard.")
    ] = None
    planned: Annotated[
        str | None,
        Option(metavar="COLUMN=N,…", help="Their levels in the coming intervals; by default, the recent ones."),
    ] = None
    date_order: DateOrder = None
    locale: Annotated[str | None, Option(help="The language of month names, such as pl, if they are ambiguous.")] = None
    decimal: Decimal = None
    encoding: Encoding = None
    empty_as_zero: Annotated[bool, Option("--empty-as-zero", help="Read an empty count as no defects.")] = False
    merge: Annotated[
        bool, Option("--merge", help="Read all the files as parts of one export, and not as a project each.")
    ] = False

    def read(self, source: Any) -> Any:
        from bayes_srgm.data.groups import with_plan
        from bayes_srgm.readers.defects.read import read_any

        data = read_any(
            source, **{name: value for name, value in vars(self).items() if name not in ("merge", "planned")}
        )
        return with_plan(data, by_name(self.planned, "--planned"))


@dataclass
class Modelling:
    model: Annotated[str | None, Option(metavar="FILE", help="A TOML model file: family, noise and priors.")] = None
    family: Annotated[str | None, Option(help="One growth family, such as size_index or weibull.")] = None
    noise: Annotated[str | None, Option(help="poisson, negative_binomial, switching or drifting.")] = None

    def chosen(self, reading: Reading) -> Any:
        """The user's model, or None. --family, --noise and --covariates override the file's."""
        from bayes_srgm.bayes.model import Model
        from bayes_srgm.growth.families import family_names

        if not (self.model or self.family or self.noise or reading.covariates):
            return None
        base = (
            Model(self.model or "size_index")
            if self.model in (None, *family_names())
            else Model.from_file(str(self.model))
        )
        covariates = reading.covariates or base.covariates
        return Model(self.family or base.family, self.noise or base.noise, base.priors, covariates)


@dataclass
class Asking:
    max_defects: Annotated[
        Limits, Option(metavar="[GROUP=]N", help="At most N defects within the horizon. Repeatable.")
    ] = None
    max_remaining: Annotated[Limits, Option(metavar="[GROUP=]N", help="At most N defects remaining. Repeatable.")] = (
        None
    )
    max_rate: Annotated[
        Limits, Option(metavar="[GROUP=]RATE", help="At most RATE defects per unit of time. Repeatable.")
    ] = None
    max_open: Annotated[
        Limits, Option(metavar="[GROUP=]N", help="At most N defects open at the end of the horizon. Repeatable.")
    ] = None
    horizon: Horizon = None
    confidence: Annotated[float, Option(help="The probability required for a release.")] = 0.9
    effort: Effort = None
    cost_testing: Annotated[float | None, Option(help="The cost of one unit of testing time.")] = None
    cost_fix: Annotated[float | None, Option(help="The cost of a defect fixed in test.")] = None
    cost_escape: Annotated[float | None, Option(help="The cost of a defect that escapes.")] = None

    def question(self, model: Any) -> Any:
        from bayes_srgm.release.cost import Costs
        from bayes_srgm.workflows.answer import Question

        prices: list[Any] = [self.cost_testing, self.cost_fix, self.cost_escape]
        if 0 < prices.count(None) < 3:
            raise InputError("Costs come as three. Give --cost-testing, --cost-fix and --cost-escape.")
        defects, remaining, rate = (
            named_numbers(texts) or None for texts in (self.max_defects, self.max_remaining, self.max_rate)
        )
        costs = None if None in prices else Costs(*prices)
        still_open = named_numbers(self.max_open) or None
        return Question(defects, remaining, rate, self.horizon, self.confidence, self.effort, model, costs, still_open)


@dataclass
class Judging:
    settled: Annotated[float, Option(help="The paper's criterion: the most that s + 1 may vary, as a share.")] = 0.1
    agreement: Annotated[float, Option(help="The paper's criterion: the widest gap between s and its SOP limit.")] = (
        0.01
    )
    unfound: Annotated[float, Option(help="The paper's criterion: the largest share of the total not yet found.")] = (
        0.05
    )

    def thresholds(self) -> Any:
        from bayes_srgm.classical.sop.sufficiency import Thresholds

        return Thresholds(**vars(self))


@dataclass
class Running:
    out: Annotated[str | None, Option(metavar="PATH", help="The HTML page to write; for many files, a folder.")] = None
    jobs: Annotated[int | None, Option(min=1, help="Processes to use. By default, one for each core.")] = None
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Spread the files over this Dask cluster.")] = None
    seed: Seed = None
    as_json: Json = False


def named_numbers(texts: list[str] | None) -> dict[Any, float]:
    """From `5` or `Blocker=0,Major=5`. A number without a name is under None."""
    numbers: dict[Any, float] = {}
    for text in texts or ():
        for part in text.split(",") if text.count("=") > 1 else [text]:
            name, _, value = part.rpartition("=")
            if (name.strip() or None) in numbers:
                raise InputError(f"{part!r} repeats an earlier value. Give each once.")
            try:
                numbers[name.strip() or None] = float(value)
            except ValueError:
                raise InputError(f"Cannot read {part!r}. Write a number, or NAME=NUMBER.") from None
    return numbers


def by_name(text: str | None, option: str) -> dict[str, float] | None:
    numbers = named_numbers([text]) if text else None
    if numbers and None in numbers:
        raise InputError(f"{option} takes a name with each number, as in hours=8,cases=40.")
    return numbers


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Spread each dataclass parameter of a command into the options that it holds."""
    own = inspect.signature(command).parameters.values()
    groups = {
        parameter.name: parameter.annotation for parameter in own if dataclasses.is_dataclass(parameter.annotation)
    }
    spread = [parameter for parameter in own if parameter.name not in groups]
    spread += [parameter for group in groups.values() for parameter in inspect.signature(group).parameters.values()]  # type: ignore[arg-type]

    @functools.wraps(command)
    def run(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{field.name: values.pop(field.name) for field in dataclasses.fields(group)})  # type: ignore[operator]
        command(**values)

    run.__signature__ = inspect.Signature([parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in spread])  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in spread}
    return run
