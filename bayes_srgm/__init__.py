"""How many defects remain, and may we release?

The names in `__all__` are the public interface. Each is imported on first use, which keeps the command line quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bayes_srgm.version import __version__

if TYPE_CHECKING:
    from bayes_srgm.architecture.chain import UsageChain as UsageChain
    from bayes_srgm.architecture.components import FailureRate as FailureRate
    from bayes_srgm.architecture.components import GrowthModel as GrowthModel
    from bayes_srgm.architecture.components import ObservedFailures as ObservedFailures
    from bayes_srgm.architecture.components import TraceErrors as TraceErrors
    from bayes_srgm.architecture.order import select_order as select_order
    from bayes_srgm.architecture.system_file import read_system as read_system
    from bayes_srgm.bayes.assessment.checks import check_fit as check_fit
    from bayes_srgm.bayes.assessment.comparison import compare as compare
    from bayes_srgm.bayes.assessment.prior_weight import prior_sensitivity as prior_sensitivity
    from bayes_srgm.bayes.fit import Fit as Fit
    from bayes_srgm.bayes.fit import fit as fit
    from bayes_srgm.bayes.model import Model as Model
    from bayes_srgm.bayes.pooled import fit_pooled as fit_pooled
    from bayes_srgm.bayes.pooled import pooled_pymc as pooled_pymc
    from bayes_srgm.bayes.priors import Prior as Prior
    from bayes_srgm.bayes.spells import infer_spells as infer_spells
    from bayes_srgm.bayes.spells import sop_in_spells as sop_in_spells
    from bayes_srgm.bayes.storage import load as load
    from bayes_srgm.classical.criteria import information_criteria as information_criteria
    from bayes_srgm.classical.mle import fit_mle as fit_mle
    from bayes_srgm.classical.sop.environment_file import read_environment as read_environment
    from bayes_srgm.classical.sop.general import general_sop as general_sop
    from bayes_srgm.classical.sop.late_stage import late_stage as late_stage
    from bayes_srgm.classical.sop.procedure import sop_limit as sop_limit
    from bayes_srgm.classical.sop.semi_markov import SemiMarkov as SemiMarkov
    from bayes_srgm.classical.sop.sufficiency import Thresholds as Thresholds
    from bayes_srgm.classical.sop.sufficiency import judge_sufficiency as judge_sufficiency
    from bayes_srgm.classical.sop.sufficiency import sufficiency as sufficiency
    from bayes_srgm.classical.sop.switching import SOPEnvironment as SOPEnvironment
    from bayes_srgm.classical.sop.switching import switching_sop as switching_sop
    from bayes_srgm.classical.trend import trend_test as trend_test
    from bayes_srgm.data.defects import Defects as Defects
    from bayes_srgm.data.groups import Groups as Groups
    from bayes_srgm.data.traces import Traces as Traces
    from bayes_srgm.errors import InputError as InputError
    from bayes_srgm.growth.families import family_names as family_names
    from bayes_srgm.growth.families import register_family as register_family
    from bayes_srgm.growth.family import Family as Family
    from bayes_srgm.growth.family import Parameter as Parameter
    from bayes_srgm.growth.simulate import simulate as simulate
    from bayes_srgm.readers.defects.read import read_defects as read_defects
    from bayes_srgm.readers.defects.read import read_groups as read_groups
    from bayes_srgm.readers.traces.read import read_traces as read_traces
    from bayes_srgm.release.backtest import backtest as backtest
    from bayes_srgm.release.cost import Costs as Costs
    from bayes_srgm.release.cost import least_cost as least_cost
    from bayes_srgm.release.forecast import forecast as forecast
    from bayes_srgm.release.group_forecast import forecast_groups as forecast_groups
    from bayes_srgm.report import plots as plots
    from bayes_srgm.report.export import export_table as export_table
    from bayes_srgm.report.page import write_report as write_report
    from bayes_srgm.workflows.answer import decide as decide

_MODULES = {
    "architecture.chain": "UsageChain",
    "architecture.components": "FailureRate GrowthModel ObservedFailures TraceErrors",
    "architecture.order": "select_order",
    "architecture.system_file": "read_system",
    "bayes.checks": "check_fit",
    "bayes.comparison": "compare",
    "bayes.fit": "Fit fit",
    "bayes.model": "Model",
    "bayes.pooled": "fit_pooled pooled_pymc",
    "bayes.prior_weight": "prior_sensitivity",
    "bayes.priors": "Prior",
    "bayes.spells": "infer_spells sop_in_spells",
    "bayes.storage": "load",
    "classical.criteria": "information_criteria",
    "classical.environment_file": "read_environment",
    "classical.general_sop": "general_sop",
    "classical.late_stage": "late_stage",
    "classical.mle": "fit_mle",
    "classical.semi_markov": "SemiMarkov",
    "classical.sop": "sop_limit",
    "classical.sufficiency": "Thresholds judge_sufficiency sufficiency",
    "classical.switching_sop": "SOPEnvironment switching_sop",
    "classical.trend": "trend_test",
    "data.defects": "Defects",
    "data.groups": "Groups",
    "data.read": "read_defects read_groups",
    "data.read_traces": "read_traces",
    "data.traces": "Traces",
    "errors": "InputError",
    "growth.families": "family_names register_family",
    "growth.family": "Family Parameter",
    "growth.simulate": "simulate",
    "release.backtest": "backtest",
    "release.cost": "Costs least_cost",
    "release.answer": "decide",
    "release.forecast": "forecast",
    "release.group_forecast": "forecast_groups",
    "report.export": "export_table",
    "report.page": "write_report",
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}
__all__ = ["__version__", "plots"]
__all__ += sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("bayes_srgm.report.plots")
    if name not in _HOMES:
        raise AttributeError(f"module 'bayes_srgm' has no attribute {name!r}")
    return getattr(import_module(f"bayes_srgm.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
