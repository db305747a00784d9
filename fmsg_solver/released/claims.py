"""The table of claims with the columns that released notebooks read."""

from functools import cache
from typing import Any

import pandas as pd

from fmsg.study import tables
from fmsg.study.analysis import claims
from fmsg.study.archive import REFERENCE, Archive

SCORES = {"holds": 1, "open": 0, "fails": -1}
SUPPORT = {claims.REPLICATED: "yes", claims.NOT_REPLICATED: "no"}


def summary(table: pd.DataFrame) -> str:
    """The verdicts in one sentence."""
    counts = table.verdict.value_counts()
    kinds = (f"{counts[kind]} {kind}" for kind in claims.VERDICTS if kind in counts)
    return f"Of {len(table)} claims: {', '.join(kinds)}."


def wide_claims(study: Any, source: Any = None) -> pd.DataFrame:
    """Today's verdicts, checks and grid, in one row a claim."""
    if source is None or not tables.find("claims").is_within(source):
        source = study.source(*tables.find("claims").experiments)
    return _of_the_reference().copy() if source is REFERENCE else _wide(source)


@cache
def _of_the_reference() -> pd.DataFrame:
    return _wide(REFERENCE)


def _wide(source: Archive) -> pd.DataFrame:
    verdicts, checks, grid = (tables.build(name, source) for name in ("claims", "checks", "grid"))
    has_readings = "readings" in source.experiments()
    readings = set(source.runs("readings").reading) if has_readings else set()
    rows = []
    for claim, (_, text, verdict, note) in zip(claims.CLAIMS, verdicts.to_numpy(), strict=True):
        made = checks[checks.claim == claim.no]
        theirs, ours = made[made.on == "the paper's tables"], made[made.on != "the paper's tables"]
        changed = grid[(grid.claim == claim.no) & (grid.ours != grid.other)]
        rows.append(
            {"no": claim.no, "about": claim.about, "section": claim.section, "claim": text}
            | {"verdict": verdict, "note": note}
            | {"depends on our reading": _changes(changed[changed.choice.isin(readings)])}
            | {"depends on the solvers": _changes(changed[~changed.choice.isin(readings)])}
            | {"paper's tables support it": _support(theirs), "paper's sentence": claim.sentence}
            | {"rule": claim.rule, "our evidence": "; ".join(ours.check) or None}
            | {"paper's evidence": "; ".join(theirs.check) or None}
        )
    return pd.DataFrame(rows)


def _changes(changed: pd.DataFrame) -> str:
    return f"yes: {'; '.join(changed.other + ' with ' + changed.choice)}" if len(changed) else "no"


def _support(checks: pd.DataFrame) -> str | None:
    if checks.empty:
        return None
    found = claims.outcome([claims.Check(SCORES[result], "") for result in checks.result])
    return SUPPORT.get(found, found)
