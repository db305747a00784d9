"""The comparative claims of sections V and VI, and the rule that decides each.

A rule is a list of checks. It runs on the paper's own tables and on our records alike.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from fmsg.study import paper
from fmsg.study.analysis.replication import printed_runs
from fmsg.study.analysis.statistics import Estimate, contenders, paired, ratio

REPLICATED, PARTLY, NOT_REPLICATED = "replicated", "partly", "not replicated"
NOT_TESTABLE = "not testable with the data at hand"
SUPPORT = {REPLICATED: "yes", PARTLY: "partly", NOT_REPLICATED: "no"}
TABLES = (3, 4, 5, 7, 8, 9, 10)
MARKEDLY = 2.0  # the time ratio that counts as marked
Runs = Mapping[int, pd.DataFrame]


class Check(NamedTuple):
    """`score` is 1 if it holds, 0 if not, and ½ if it holds only on average."""

    score: float
    evidence: str


class Claim(NamedTuple):
    text: str
    rule: str
    tables: tuple[int, ...]
    checks: Callable[[Runs], list[Check]]


def _name(runs: pd.DataFrame) -> str:
    solver = runs.solver.iloc[0]
    return solver if solver in paper.COUNTERPART else solver.upper()


def _like(runs: pd.DataFrame, papers: str) -> pd.DataFrame:
    """The paper's solver, or ours in its place. SCIP stands for BARON if Couenne is absent."""
    names = [papers, *(ours for ours, theirs in paper.COUNTERPART.items() if theirs == papers)]
    return next(runs[runs.solver == name] for name in names if (runs.solver == name).any())


def _three(runs: pd.DataFrame) -> list[pd.DataFrame]:
    return [_like(runs, name) for name in ("dicopt", "sbb", "baron")]


def _each(runs: pd.DataFrame, by: str = "solver") -> list[pd.DataFrame]:
    return [group for _, group in runs.groupby(by)]


def _row(runs: pd.DataFrame, no: str) -> pd.DataFrame:
    return runs[runs.no == no]


def _below(value: Estimate, threshold: float) -> float:
    return 1.0 if value.high < threshold else 0.5 if value.mean < threshold else 0.0


def closer(a: pd.DataFrame, b: pd.DataFrame) -> Check:
    """Whether a ends nearer the optimum than b."""
    difference = paired(a, b, "loss")
    failed = [f"; {_name(r)} found none" for r in (a, b) if r.objective.isna().all()]
    text = f"%E of {_name(a)} minus {_name(b)}: {difference.text()}{''.join(failed)}"
    return Check(_below(difference, -1e-9), text)


def faster(a: pd.DataFrame, b: pd.DataFrame, factor: float = 1.0) -> Check:
    """Whether a is faster than b, by more than a factor."""
    times = ratio(b, a)
    score = _below(Estimate(-times.mean, -times.high, -times.low), -factor)
    return Check(score, f"time of {_name(b)} over {_name(a)}: {times.text()}")


def _optima(runs: pd.DataFrame) -> pd.Series:
    """For each row, whether a typical run reaches the optimum."""
    return runs.groupby("no").hit.mean() >= 0.5


def _oa_most_optima(runs: Runs) -> list[Check]:
    oa, *others = _three(runs[3])
    count = _optima(oa).sum()
    return [
        Check(float(count > n), f"optima of {_name(oa)} {count}, of {_name(other)} {n}")
        for other, n in ((other, _optima(other).sum()) for other in others)
    ]


def _oa_fastest(runs: Runs) -> list[Check]:
    oa, *others = _three(runs[3])
    return [faster(oa, other) for other in others]


def _solvers_closer(runs: Runs) -> list[Check]:
    return [closer(solver, fmsg) for fmsg in _each(runs[4]) for solver in _three(runs[3])]


def _solvers_faster(runs: Runs) -> list[Check]:
    return [faster(solver, fmsg) for fmsg in _each(runs[4]) for solver in _three(runs[3])]


def _some_optima(runs: Runs) -> list[Check]:
    oa, checks = _like(runs[3], "dicopt"), []
    for fmsg in _each(runs[4]):
        reached = _optima(fmsg)
        alone = (reached & ~_optima(oa)).sum()
        checks.append(Check(float(reached.sum() >= 2), f"optima of {_name(fmsg)}: {reached.sum()}"))
        checks.append(Check(float(alone >= 1), f"of which {_name(oa)} misses {alone}"))
    return checks


def _step3_quality(runs: Runs) -> list[Check]:
    return [closer(*sorted(_each(runs[5]), key=lambda solver: solver.loss.mean()))]


def _step3_time(runs: Runs) -> list[Check]:
    solved = runs[5].dropna(subset="seconds")
    quick, slow = sorted(_each(solved), key=lambda solver: solver.log_seconds.mean())
    return [faster(quick, slow, MARKEDLY)]


def _tuning_helps(runs: Runs) -> list[Check]:
    checks = []
    for tuned in _each(runs[4]):
        difference = paired(tuned, runs[5][runs[5].solver == tuned.solver.iloc[0]], "loss")
        text = f"%E of {_name(tuned)}, tuned minus fixed: {difference.text()}"
        checks.append(Check(_below(difference, -1e-9), text))
    return checks


def _never_worse(a: pd.DataFrame, b: pd.DataFrame) -> Check:
    lead = b.groupby("no").loss.median() - a.groupby("no").loss.median()
    wins, losses = (lead > 1e-9).sum(), (lead < -1e-9).sum()
    score = 0.0 if wins <= losses else 0.5 if losses else 1.0
    return Check(score, f"{_name(a)} beats {_name(b)} on {wins} and loses on {losses}")


def _global_best_on_cells(runs: Runs) -> list[Check]:
    *others, best = _three(runs[7])
    return [_never_worse(best, other) for other in others]


def _fmsg_better_on_cells(runs: Runs) -> list[Check]:
    return [_never_worse(fmsg, _like(runs[7], "baron")) for fmsg in _each(runs[8])]


def _fmsg_faster_on_cells(runs: Runs) -> list[Check]:
    rival, checks = _like(runs[7], "baron"), []
    for fmsg in _each(runs[8]):
        ours = fmsg.groupby("no").seconds.mean()
        theirs = rival.groupby("no").seconds.mean()[ours.index]
        total, rows = theirs.sum() / ours.sum(), (ours < theirs).sum()
        text = f"total time of {_name(rival)} over {_name(fmsg)}: {total:.2f}"
        checks.append(Check(float(total > 1), text))
        checks.append(Check(float(rows > len(ours) / 2), f"slower on {rows} of {len(ours)}"))
    return checks


def _bb_best_on_layouts(runs: Runs) -> list[Check]:
    oa, bb, rival = _three(runs[9])
    return [_never_worse(bb, other) for other in (oa, rival)]


def _ahead_on_rosenblatt(runs: Runs) -> list[Check]:
    rival = _row(_like(runs[9], "baron"), "1")
    return [closer(fmsg, rival) for fmsg in _each(_row(runs[10], "1"))]


def _ahead_on_conway(runs: Runs) -> list[Check]:
    if _row(runs[9], "2").empty:
        return []
    best = min(_three(_row(runs[9], "2")), key=lambda solver: solver.loss.mean())
    return [closer(fmsg, best) for fmsg in _each(_row(runs[10], "2"))]


CLAIMS = [
    Claim(
        "On the knapsacks, DICOPT reaches more optima than SBB and BARON.",
        "It has more optima than each of the two.",
        (3,),
        _oa_most_optima,
    ),
    Claim(
        "On the knapsacks, DICOPT is faster than SBB and BARON.",
        "Each one's time over its own is above 1.",
        (3,),
        _oa_fastest,
    ),
    Claim(
        "On the knapsacks, F-MSG ends further from the optimum than the three solvers.",
        "Each solver's %E is below F-MSG's.",
        (3, 4),
        _solvers_closer,
    ),
    Claim(
        "On the knapsacks, F-MSG is slower than the three solvers.",
        "F-MSG's time over each solver's is above 1.",
        (3, 4),
        _solvers_faster,
    ),
    Claim(
        "F-MSG reaches the optimum of two knapsacks, one of which DICOPT misses.",
        "Half its seeds or more reach two optima, and one that DICOPT misses.",
        (3, 4),
        _some_optima,
    ),
    Claim(
        "The NLP solver in step 3 changes how close F-MSG gets.",
        "The better step-3 solver's %E is below the other's.",
        (5,),
        _step3_quality,
    ),
    Claim(
        "The NLP solver in step 3 changes F-MSG's time markedly.",
        f"The slower step-3 solver takes over {MARKEDLY:g} times as long.",
        (5,),
        _step3_time,
    ),
    Claim(
        "Parameters chosen for each knapsack beat one fixed set.",
        "%E with Table 4's parameters is below %E with Table 5's.",
        (4, 5),
        _tuning_helps,
    ),
    Claim(
        "On cell formation, BARON finds better solutions than DICOPT and SBB.",
        "Against each it wins somewhere and loses nowhere (½: wins more than it loses).",
        (7,),
        _global_best_on_cells,
    ),
    Claim(
        "On cell formation, F-MSG finds better solutions than BARON.",
        "Its median wins somewhere and loses nowhere (½: wins more than it loses).",
        (7, 8),
        _fmsg_better_on_cells,
    ),
    Claim(
        "On cell formation, F-MSG is faster than BARON.",
        "It is faster in total, and on most instances.",
        (7, 8),
        _fmsg_faster_on_cells,
    ),
    Claim(
        "On the layouts, SBB finds better solutions than DICOPT and BARON.",
        "Against each it wins somewhere and loses nowhere.",
        (9,),
        _bb_best_on_layouts,
    ),
    Claim(
        "On Rosenblatt's layout, F-MSG beats BARON.",
        "Its %E is below BARON's.",
        (9, 10),
        _ahead_on_rosenblatt,
    ),
    Claim(
        "On Conway's layout, F-MSG beats all three solvers.",
        "Its %E is below that of the best of them.",
        (9, 10),
        _ahead_on_conway,
    ),
]


def counted(runs: Runs, gap: float = 0.0) -> Runs:
    """The runs that rules see. Table 3 is taken at one gap tolerance."""
    return {
        table: contenders(frame[frame.gap == (gap if table == 3 else 0)])
        for table, frame in runs.items()
    }


def outcome(checks: list[Check]) -> str:
    """Replicated if every check holds, not replicated if none even leans that way."""
    if not checks:
        return NOT_TESTABLE
    mean = np.mean([check.score for check in checks])
    return REPLICATED if mean == 1 else NOT_REPLICATED if mean == 0 else PARTLY


def is_testable(claim: Claim, runs: Runs) -> bool:
    """Only the paper's own instances can give a verdict."""
    return all(runs[table].origin.isin(paper.COMPARABLE).all() for table in claim.tables)


def verdict(claim: Claim, runs: Runs) -> str:
    """The claim's verdict on runs that `counted` has prepared."""
    return outcome(claim.checks(runs)) if is_testable(claim, runs) else NOT_TESTABLE


def verdicts(runs: Runs, readings: pd.DataFrame | None) -> pd.DataFrame:
    """Every claim, judged on the paper's tables and on our runs of them."""
    theirs, ours = counted({table: printed_runs(table) for table in TABLES}), counted(runs)
    loose, rows = counted(runs, runs[3].gap.max()), []
    for number, claim in enumerate(CLAIMS, 1):
        checks, papers, found = claim.checks(ours), claim.checks(theirs), verdict(claim, ours)
        notes = []
        if checks and not is_testable(claim, ours):
            notes.append(f"Supporting evidence only, with stand-ins: {outcome(checks)}.")
        if (other := verdict(claim, loose)) != found:
            notes.append(f"With the baselines at a {runs[3].gap.max():.0%} gap: {other}.")
        notes += _impossible(claim, theirs)
        rows.append(
            {
                "no": number,
                "claim": claim.text,
                "verdict": found,
                "paper's tables support it": SUPPORT[outcome(papers)],
                "depends on our reading": _dependence(claim, ours, readings),
                "note": " ".join(notes) or None,
                "rule": claim.rule,
                "our evidence": "; ".join(check.evidence for check in checks) or None,
                "paper's evidence": "; ".join(check.evidence for check in papers),
            }
        )
    return pd.DataFrame(rows)


def _impossible(claim: Claim, theirs: Runs) -> list[str]:
    """A note, if the paper's support for a claim vanishes without values beyond the optimum."""
    possible = {table: runs[~(runs.error < -1e-9)] for table, runs in theirs.items()}
    if outcome(claim.checks(possible)) == outcome(claim.checks(theirs)):
        return []
    beyond = pd.concat(theirs[table] for table in claim.tables).query("error < -1e-9")
    return [
        f"The paper's {run.objective:.0f} is below this data's optimum, {run.target:.0f}."
        for run in beyond.itertuples()
    ]


def _dependence(claim: Claim, ours: Runs, readings: pd.DataFrame | None) -> str:
    """The readings of the text that change the claim's outcome, compared on the same few runs."""
    if not set(claim.tables) & {4, 5, 8, 10}:
        return "no"
    if readings is None:
        return "tested in the full profile"
    outcomes = {
        reading: outcome(claim.checks({**ours, **dict(list(frame.groupby("table")))}))
        for reading, frame in contenders(readings).groupby("reading", sort=False)
    }
    usual = outcomes["ours"]
    changes = [f"{found} with {reading}" for reading, found in outcomes.items() if found != usual]
    return f"yes: on one seed {usual}, but {'; '.join(changes)}" if changes else "no"


def summary(table: pd.DataFrame) -> str:
    """The verdicts in one sentence."""
    counts = table.verdict.value_counts()
    kinds = (REPLICATED, PARTLY, NOT_REPLICATED, NOT_TESTABLE)
    return f"Of {len(table)} claims: " + ", ".join(f"{counts.get(k, 0)} {k}" for k in kinds) + "."
