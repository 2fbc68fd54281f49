"""Results as strict JSON, and their tables as CSV, Markdown or LaTeX."""

from __future__ import annotations

import csv
import io
import json
import math
import numbers
import re
from collections.abc import Mapping
from typing import Any

from bayes_srgm.caveats import Caveat, Remarks
from bayes_srgm.errors import check_choice, printable

FORMATS = ("csv", "markdown", "latex")
CODE_FIELDS = {"caveats": "caveat_codes", "warnings": "warning_codes", "flags": "flag_codes"}
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
}
_LATEX |= {
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    **{character: "\\" + character for character in "&%$#_{}"},
}


def _with_codes(fields: Mapping[Any, Any]) -> dict[Any, Any]:
    """Each field of caveats, followed by a list of their codes in the same order."""
    coded = {}
    for key, value in fields.items():
        coded[key] = value
        if isinstance(value, Remarks):
            coded["caveat_codes"] = value.codes
        elif key in CODE_FIELDS and _are_caveats(value):
            coded.setdefault(CODE_FIELDS[key], [caveat.code for caveat in value])
    return coded


def _are_caveats(value: Any) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(item, Caveat) for item in value)


def plain(value: Any) -> Any:
    """In JSON's own types. JSON has no infinity or NaN, so those become null."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in _with_codes(value).items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, str):
        return str(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(value: Any) -> str:
    return json.dumps(plain(value), allow_nan=False, indent=1)


def _cell(value: Any, form: str) -> str:
    if str(value) in ("nan", "<NA>", "None") and not isinstance(value, str):
        return ""
    if isinstance(value, numbers.Real):
        if form == "csv" or isinstance(value, numbers.Integral):
            return str(value)
        if math.isinf(amount := float(value)):
            return "$\\infty$" if form == "latex" else "∞"
        return format(amount, ".2f" if 1 <= abs(amount) < 1e7 else ".3g")
    text = printable(str(value))
    if form == "csv":  # a spreadsheet would run a cell that starts like a formula
        return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
    if form == "latex":
        return "".join(_LATEX.get(character, character) for character in text)
    return re.sub(r"[\\`*\[\]<>|&$~]|(?<![^\W_])_|_(?![^\W_])", lambda match: "\\" + match[0], text)


def export_table(result: Any, form: str = "csv") -> str:
    """A table as text, for a spreadsheet or a paper.

    Parameters
    ----------
    result
        Any result, or a DataFrame.
    form : {"csv", "markdown", "latex"}, default "csv"
        CSV is in full precision, and LaTeX uses booktabs.

    Returns
    -------
    str

    Examples
    --------
    >>> import bayes_srgm as bs
    >>> print(bs.export_table(bs.Traces([["web", "db"], ["web"]])), end="")
    component,visits
    web,2
    db,1
    """
    check_choice("format", form, FORMATS)
    table = (result if hasattr(result, "itertuples") else result.to_frame()).reset_index()
    header, *rows = ([_cell(value, form) for value in row] for row in [table.columns, *table.itertuples(index=False)])
    numeric = [kind.kind in "iuf" for kind in table.dtypes]
    if form == "csv":
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([header, *rows])
        return text.getvalue()
    if form == "markdown":
        return "".join(
            f"| {' | '.join(row)} |\n" for row in [header, ["---:" if right else "---" for right in numeric], *rows]
        )
    lines = [" & ".join(row) + r" \\" for row in [header, *rows]]
    columns = "".join("r" if right else "l" for right in numeric)
    return "\n".join(
        [
            rf"\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            lines[0],
            r"\midrule",
            *lines[1:],
            r"\bottomrule",
            r"\end{tabular}",
            "",
        ]
    )
