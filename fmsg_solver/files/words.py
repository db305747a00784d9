"""The words by which planners head and caption things, as patterns for `says`."""

import re
from functools import lru_cache

from fmsg_solver.files.table import key

DISTANCE = r"dist[aâá]n|\bdist\b|mesafe|uzakl|entfern|afstand|odleg|расст|距"
LENGTH = r"(?<!cubic )(?<!square )\b((kilo)?met(re|er)s|feet|km)\b(?! per)"
FLOW = r"fl[ou][wxjs](?!r)|aki[sş]|trips|loads|поток|流"
AMOUNT = rf"{FLOW}|amount|quantit|qty|volume|pallets|units|moves|count|tonnes|menge|miktar"
COST = r"cost|price|maliyet|kosten|co[uû]t|[$€£¥₺₹]"
SHIFT = r"shift|\bmov(e|es|ing)\b|reloc|re-?arrang|re-?layout|umzug|taşi[nm]|déménag|traslado"
GAIN = r"bonus|synerg|sinerji|profit|benefit|value|saving|gain|revenue|npv|uplift"
BUDGET = r"((total|max|maximum|available) )?(capacity|budget)( (limit|available|\d{4}))?"
SUMMARY = (
    r"\b((sub-?)?total(s|e|es|t)?|sum|suma|\w*summe|gesamt\w*|toplam\w*|razem|итого|average|mean)\b"
    r"|[合总]计|[合小]計"
)
FLOOR = r"\b(bay|location|site|floor|hall)s?\b"
SET_ASIDE = r"rejected|cancel|not approved|on hold|excluded|dropped|completed|postponed|deferred"
OUTDATED = r"\b(old|copy|backup|draft|scratch|archive|obsolete|previous)\b"
# What none of the three problems can express.
RULE = (
    r"mandator|compulsor|\bmust\b|requir|\bfixed\b|locked|pinned|cannot|forbid|exclu|conflict"
    r"|incompat|depend|preced|prereq|\b(max|min)(imum)?\b|limit|at (most|least)|constraint"
)
# How a remark begins.
REMARK = (
    r"^(note|comment|remark|author|version|legend)s?$|:$|^(note|source|date|contact)s?:"
    r"|^(prepared|checked|approved|made|created|updated|revised)( (by|on|in)\b|$)"
    r"|^last (updat|chang|modif|revis)"
)
# Headings that describe a row. The first may stand above 0 and 1, and still name no machine.
_HEADING = r"^((unit|annual|batch|lot|is) )?({})s?\??( ?[(\[].*)?$"
_MEASURES = (
    "price|cost|qty|quantity|volume|demand|size|time|minute|hour|priority|active|mandatory"
    "|required|fixed|checked|approved|done|in stock|statu|revision|outsourced|critical"
)
MEASURE = _HEADING.format(_MEASURES)
ATTRIBUTE = _HEADING.format(
    f"{_MEASURES}|weight|length|width|height|area|rate|owner|customer|supplier|operator|material"
    "|description|colou?r|category|family|phone|e-?mail|role|name"
)


def unit(heading: str) -> str:
    """What a heading has in brackets, as "Weight (kg)" has."""
    found = re.search(r"[(\[](?:in )?([^)\]]*)", key(heading))
    return found[1].strip() if found else ""


@lru_cache(maxsize=4096)  # a table repeats a few texts many times
def says(pattern: str, text: str) -> bool:
    """Whether the text holds one of the pattern's words, however it is spelt."""
    return bool(re.search(pattern, key(text).replace("_", " ")))
