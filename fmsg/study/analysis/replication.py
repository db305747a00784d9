"""Tables 1 to 10: the paper's numbers beside ours."""

from typing import Any

import numpy as np
import pandas as pd

from fmsg.baselines.couenne import HOW_TO_GET
from fmsg.result import STOPS
from fmsg.solvers import BASELINES, PAPER_METHOD
from fmsg.study import paper
from fmsg.study.catalogue import entries
from fmsg.study.export import BLANK, number, rounded

SYMBOLS = dict(zip(paper.PRINTED_PARAMETERS, ["δ", "α", "H", "γ", "M", "Δ"], strict=True))


def printed_runs(table: int) -> pd.DataFrame:
    """One of the paper's tables of results, in the shape of our runs."""
    printed = paper.printed(table)
    prefixes = [name.removesuffix("z") for name in printed if name.endswith("_z")] or [""]
    runs = pd.concat(
        pd.DataFrame(
            {
                "solver": prefix.rstrip("_") or "minos",
                "objective": printed[f"{prefix}z"].astype(float),
                "seconds": printed[f"{prefix}seconds"],
            }
        )
        for prefix in prefixes
    ).reset_index()
    if table <= 8:
        target = runs.no.map(paper.printed(2 if table <= 5 else 6).z)
    else:  # the paper gives no optimum for the layouts
        target = runs.no.map(
            {no: float(entries()[name].value) for no, name in paper.LAYOUTS.items()}
        )
    error = (-100 if table <= 5 else 100) * (runs.objective - target) / target + 0.0
    labels = {"role": "contender", "origin": "real", "status": "feasible", "gap": 0.0, "seed": 0}
    return runs.assign(instance=runs.no, target=target, error=error, hit=error == 0, **labels)


def counterpart(table: int, solver: str, runs: pd.DataFrame) -> pd.DataFrame:
    """The paper's runs that stand beside these of ours, by row. Stand-ins have none."""
    theirs = printed_runs(table)
    name = "minos" if table in (4, 8, 10) else paper.COUNTERPART[solver]
    rows = runs.no[runs.origin.isin(paper.COMPARABLE)]
    return theirs[(theirs.solver == name) & theirs.no.isin(rows)].set_index("no")


def steps() -> pd.DataFrame:
    """Table 1: the paper's GAMS loop has one branch for each step."""
    rows = [
        (1, "before the loop", "choose H, Δ, M, ε1, ε2; t = q = 0", "2", "Parameters"),
        (2, "adim = 2", "choose (u, c); k = 1", "3", "iterate"),
        (3, "adim = 3", "find x in S with L(x, u, c) ≤ H", "4, 5 or 6", "Subsolver.find"),
        (4, "adim = 4", "x is not feasible: update u and c", "3", "step_size, update"),
        (5, "adim = 5", "x is feasible: lower H", "2, or stop", "iterate"),
        (6, "adim = 6", "no x was found: raise H", "2, or stop", "iterate"),
    ]
    return pd.DataFrame(rows, columns=["step", "paper's code", "action", "next step", "our code"])


def _theirs(theirs: pd.DataFrame, no: str) -> dict[str, str]:
    if no not in theirs.index:
        return dict.fromkeys(["paper solver", "paper z", "paper %E", "paper s"], BLANK)
    row = theirs.loc[no]
    return {
        "paper solver": row.solver.upper(),
        "paper z": "none" if np.isnan(row.objective) else number(row.objective),
        "paper %E": number(row.error, 2),
        "paper s": number(row.seconds),
    }


def _means(theirs: pd.DataFrame, ours: pd.DataFrame) -> dict[str, str]:
    """Means over the rows, each the median of its seeds. Rows with no solution have no %E."""
    by_row = ours.groupby("no")[["error", "seconds"]].median()
    solved = by_row.error.count()
    return {
        "no": "mean",
        "data": "with stand-ins" if (ours.origin == paper.STAND_IN).any() else BLANK,
        "paper %E": number(theirs.error.mean(), 2),
        "paper s": number(theirs.seconds.mean(), 2),
        "our solver": ours.solver.iloc[0],
        "our %E": number(by_row.error.mean(), 2),
        "our s": rounded(by_row.seconds.mean()),
        "note": f"over the {solved} solved of {len(by_row)}" if solved < len(by_row) else BLANK,
    }


def _outcome(run: Any) -> str:
    if run.status == "unavailable":
        return "not installed"
    if run.status == "optimal":
        return "proved optimal"
    return {"completed": BLANK, "time_limit": "time limit"}.get(run.stop, STOPS[run.stop])


def in_order(runs: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """The runs of each row, in the table's order."""
    return sorted(runs.groupby("no"), key=lambda group: (int(group[0].rstrip("b")), group[0]))


def baselines(runs: pd.DataFrame, table: int, gap: float = 0.0) -> pd.DataFrame:
    """Tables 3, 7 and 9."""
    rows = []
    for solver in BASELINES:
        ours = runs[(runs.solver == solver) & (runs.gap == gap)]
        theirs = counterpart(table, solver, ours)
        for no, (run,) in ((no, group.itertuples()) for no, group in in_order(ours)):
            ran = run.status != "unavailable"
            rows.append(
                {"no": no, "data": run.origin, **_theirs(theirs, no), "our solver": solver}
                | {"our z": "none" if ran and np.isnan(run.objective) else number(run.objective)}
                | ({"our efficacy": number(run.efficacy, 3)} if table == 7 else {})
                | {"our %E": number(run.error, 2), "our s": rounded(run.seconds) if ran else BLANK}
                | {"note": _outcome(run)}
            )
        if (ours.status == "unavailable").all():
            rows.append({"our solver": solver, "note": HOW_TO_GET.replace("`", "")})
        else:
            rows.append(_means(theirs, ours))
    return pd.DataFrame(rows)


def method(runs: pd.DataFrame, table: int) -> pd.DataFrame:
    """Tables 4, 5, 8 and 10. Our %E and time are medians over the seeds."""
    rows = []
    for solver in PAPER_METHOD:
        ours = runs[runs.solver == solver]
        theirs = counterpart(table, solver, runs)
        for no, group in in_order(runs[runs.role == "contender"]):
            p = group.params.iloc[0]
            row = {"no": no, "data": group.origin.iloc[0]}
            row[" ".join(SYMBOLS.values())] = " ".join(number(p[name]) for name in SYMBOLS)
            row |= _theirs(theirs, no) | {"our solver": solver}
            rows.append(row | _over_seeds(group[group.solver == solver], table))
        if len(ours):
            rows.append(_means(theirs, ours))
    return pd.DataFrame(rows)


def _over_seeds(seeds: pd.DataFrame, table: int) -> dict[str, str]:
    if seeds.empty:
        return {"note": "run in the full profile only"}
    z = seeds.objective
    best = seeds.sort_values(["error", "seed"]).iloc[0]
    cut = seeds.stop.eq("time_limit").sum()
    return {
        "feasible": f"{z.count()} of {len(z)}",
        "our best z": number(best.objective) if z.count() else "none",
        **({"its efficacy": number(best.efficacy, 3)} if table == 8 else {}),
        "our median z": number(z.median()),
        "our range": f"{number(z.min())} to {number(z.max())}" if z.count() else BLANK,
        "our %E": number(seeds.error.median(), 2),
        "our s": rounded(seeds.seconds.median()),
        "note": f"{cut} at the time limit" if cut else BLANK,
    }


def optima(runs: pd.DataFrame, table: int) -> pd.DataFrame:
    """Tables 2 and 6: the paper's value of each instance, and what we find and prove."""
    rows = []
    for no, group in in_order(runs):
        best, printed = group.sort_values(["error", "solver"]).iloc[0], paper.printed(table).z
        comparable, proofs = best.origin in paper.COMPARABLE, group[group.status == "optimal"]
        bound = best.sign * (best.sign * group.bound).max()
        rows.append(
            {"no": no, "data": best.origin, "instance": best.instance}
            | ({"size": best["size"]} if table == 6 else {})
            | {"paper z": number(printed[no]) if comparable else BLANK}
            | {"our best z": number(best.objective)}
            | {"found by": ", ".join(group.solver[group.objective == best.objective])}
            | ({"our efficacy": number(best.efficacy, 3)} if table == 6 else {})
            | {"our bound": number(bound, 1), "proved by": ", ".join(proofs.solver) or "not proved"}
            | {
                "agrees": ("yes" if best.objective == printed[no] else "no")
                if comparable
                else BLANK
            }
        )
    return pd.DataFrame(rows)


def optima_finding(table: pd.DataFrame) -> str:
    """What Table 2 or 6 comes to."""
    comparable, proved = table[table.agrees != BLANK], table["proved by"] != "not proved"
    agreeing = comparable.index[comparable.agrees == "yes"]
    proofs = f"We prove the optimum of {proved.sum()} of the {len(table)} instances."
    if comparable.empty:
        return f"{proofs} None is the paper's own, so nothing follows about its values."
    return (
        f"{proofs} Of the {len(comparable)} that can be set against the paper, our best checked "
        f"solution has its value on {len(agreeing)}, and {proved[agreeing].sum()} are proved."
    )


def finding(runs: pd.DataFrame, table: int, gap: float = 0.0) -> str:
    """One line for each of our solvers in a table, with its counterpart in the paper."""
    lines = []
    chosen = runs[(runs.role == "contender") & (runs.gap == gap)]
    for solver, ours in sorted(chosen.groupby("solver"), key=lambda group: group[0]):
        if (ours.status == "unavailable").all():
            lines.append(f"- **{solver}** is not installed. {HOW_TO_GET}")
            continue
        line = f"- **{solver}** {_record(ours)}."
        if len(theirs := counterpart(table, solver, ours).reset_index()):
            rows = "" if len(theirs) == ours.no.nunique() else f" (row {', '.join(theirs.no)} only)"
            line += f" In the paper{rows}, {theirs.solver.iloc[0].upper()} {_record(theirs)}."
        lines.append(line)
    if stand_ins := chosen.no[chosen.origin == paper.STAND_IN].nunique():
        lines.append(
            f"- {stand_ins} of our rows are stand-ins, scored against their own best value."
        )
    return "\n".join(lines)


def _record(runs: pd.DataFrame) -> str:
    by_row = runs.groupby("no").agg(error=("error", "median"), hit=("hit", "any"))
    if not (solved := by_row.error.count()):
        return "finds no solution"
    return (
        f"solves {solved} of {len(by_row)} and reaches the best value on {by_row.hit.sum()}, "
        f"with a mean %E of {number(by_row.error.mean(), 2)}"
    )


def same_values(runs: pd.DataFrame) -> str:
    """Table 3: how often we stop on the very value, short of the optimum, that the paper prints."""
    lines = []
    for solver, ours in runs[runs.role == "contender"].groupby("solver"):
        theirs = counterpart(3, solver, ours).query("not hit")
        if len(theirs) and ours.objective.count():
            same = (ours.objective == ours.no.map(theirs.objective)).groupby(ours.gap).sum()
            counts = " and ".join(f"{n} at a tolerance of {gap:.0%}" for gap, n in same.items())
            name = theirs.solver.iloc[0].upper()
            lines.append(
                f"- {name} falls short on {len(theirs)}; {solver} has its value on {counts}."
            )
    heading = "A solver that stops on the paper's very value suggests the paper's setting:\n\n"
    return heading + "\n".join(lines) if lines else ""
