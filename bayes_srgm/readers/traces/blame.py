"""Where the errors of a run began, and which one made it fail. A run has failed if its root span has an error."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from bayes_srgm.readers.traces.span_trees import NO_PARENT, Tree

LIKELY_CAUSE = 2.0  # times as often must runs fail with an error below a clean span as without, for it to be blamed


class Errors(NamedTuple):
    """Places among a run's spans. An origin has an error, and no span below it has one.

    The `surest` cause is the deepest span that an unbroken line of errors joins to the root; None in a good run. The
    `suspects` are origins that a clean span parts from that line, as a proxy does that marks no errors.
    """

    origins: list[int]
    surest: int | None
    suspects: list[int]


def _retried(tree: Tree) -> tuple[set[int], set[int]]:
    """The spans with an error whose call was made again; and those of them for which that mended it."""
    retried, mended = set(), set()
    later: dict[tuple[int, str | None, str | None], bool] = {}  # whether such a call goes on to succeed
    for at in reversed(range(len(tree.spans))):
        span, parent = tree.spans[at], tree.parents[at]
        call = parent, span.service, span.operation
        if span.error and call in later and parent != NO_PARENT:
            retried.add(at)
            if later[call] and not tree.spans[parent].error:
                mended.add(at)
        later[call] = later.get(call, False) or not span.error
    return retried, mended


def errors_of(tree: Tree) -> Errors:
    erring = [span.error for span in tree.spans]
    if not any(erring):
        return Errors([], None, [])
    has_error_below, has_erring_child = [False] * len(erring), [False] * len(erring)
    for at in reversed(range(len(erring))):
        if (parent := tree.parents[at]) != NO_PARENT:
            has_error_below[parent] |= erring[at] or has_error_below[at]
            has_erring_child[parent] |= erring[at]
    retried, mended = _retried(tree)
    reaches_root: list[bool] = []
    is_retried: list[bool] = []
    is_mended: list[bool] = []
    for at, parent in enumerate(tree.parents):
        is_top = parent == NO_PARENT
        reaches_root.append(erring[at] and (is_top or reaches_root[parent]))
        is_retried.append(at in retried or (not is_top and is_retried[parent]))
        is_mended.append(at in mended or (not is_top and is_mended[parent]))
    origins = [at for at in range(len(erring)) if erring[at] and not has_error_below[at]]
    ends = [at for at in range(len(erring)) if reaches_root[at] and not has_erring_child[at]]
    surest = min(ends, key=lambda at: is_retried[at], default=None)  # of several attempts, the last one failed the call
    suspects = [at for at in origins if not reaches_root[at] and not is_mended[at]]
    if surest is not None:
        suspects = [at for at in suspects if _is_within(tree, at, surest)]
    return Errors(origins, surest, sorted(suspects, key=lambda at: is_retried[at]))


def _is_within(tree: Tree, at: int, ancestor: int) -> bool:
    while at > ancestor:
        at = tree.parents[at]
    return at == ancestor


def _likely_causes(errors: Sequence[Errors], labels: Sequence[Sequence[str]]) -> list[str]:
    """The components whose errors, though a clean span lies above them, go with failed runs: the surest first.

    Others' errors are swallowed, and only happen to be there when a run fails for another reason. So each component
    is judged on the runs that the surer ones leave unexplained.
    """
    runs = Counter(
        (frozenset(names[at] for at in own.suspects), own.surest is not None)
        for own, names in zip(errors, labels, strict=True)
        if own.suspects or not own.surest  # a run that failed deeper down says nothing of these
    )
    likely: list[str] = []
    while True:
        present: Counter[str] = Counter()
        failed: Counter[str] = Counter()
        for (names, has_failed), size in runs.items():
            present.update(dict.fromkeys(names, size))
            failed.update(dict.fromkeys(names, size * has_failed))
        failures = sum(size for (_, has_failed), size in runs.items() if has_failed)
        passing = []
        for name, size in present.items():
            without = (failures - failed[name]) / max(runs.total() - size, 1)
            if failed[name] and failed[name] / size >= min(LIKELY_CAUSE * without, 1):
                passing.append((failed[name] / size, size, name))
        if not passing:
            return likely
        likely.append(max(passing)[-1])
        runs = Counter({run: size for run, size in runs.items() if likely[-1] not in run[0]})


def assign_blame(trees: Sequence[Tree], labels: Sequence[Sequence[str]]) -> tuple[list[list[bool]], list[list[bool]]]:
    """For each visit of each run: whether an error began there, and whether it did not fail the run."""
    errors = list(map(errors_of, trees))
    likely = _likely_causes(errors, labels)
    began, contained = [], []
    for own, names in zip(errors, labels, strict=True):
        cause = own.surest
        if cause is not None:
            cause = next((at for name in likely for at in own.suspects if names[at] == name), cause)
        marked = {*own.origins, cause}
        began.append([at in marked for at in range(len(names))])
        contained.append([at in marked and at != cause for at in range(len(names))])
    return began, contained
