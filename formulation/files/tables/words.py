"""The headings that say what a column or a row holds, where that is not a parameter."""

import re
from enum import Enum

from formulation.inputs.signs import narrowed


class Heading(Enum):
    """Each kind of heading, with its words in English and Chinese."""

    SCENARIO = "scenarios?"
    LABEL = (
        "names?|labels?|cases?|ids?|runs?|plants?|方案|情境|情景|名[稱称]"
        "|(scenario|case|run|trial|experiment)[ _]?(name|id|no|number|#)"
    )
    SERIES = (  # labels only in front of the parameters, since `Period` could be meant as one
        "(fiscal |financial )?years?|fy|quarters?|months?|weeks?|periods?|年[份度]?"
        "|trials?|experiments?|examples?|instances?"
    )
    PARAMETER = "param(eter)?s?|symbols?|notations?|variables?|keys?|inputs?|[參参][數数]|符[號号]"
    VALUE = "(base |default )?values?|[數数取]?值"
    UNIT = "units?( of measure(ment)?)?|uom|[單单]位"
    INDEX = (
        r"(s[lr]?\.? ?|serial )?(no|nr|number)|s[./]?n|n[°º]|#|index|row|unnamed: 0|[序編编][號号]"
    )
    TOTAL = "(grand |sub-? ?)?totals?|sum|[合總总小][計计]"
    NOTE = (
        "notes?|comments?|remarks?|descriptions?|meanings?|definitions?|explanations?|sources?"
        "|references?|refs?|authors?|dates?|titles?|[備备][註注]|[說说]明"
    )


_ANY = re.compile("|".join(f"(?P<{kind.name}>{kind.value})" for kind in Heading))
_BRACKETS = re.compile(r"\(.*\)|\[.*\]")
_LONGEST = 200  # characters. A longer text is a sentence.


def kind_of(heading: str) -> Heading | None:
    """Return what a heading stands for, if it is one of the usual words."""
    if len(heading) > _LONGEST:
        return None
    word = _BRACKETS.sub("", narrowed(heading)).strip("*_.: ").lower()
    return Heading[match.lastgroup] if (match := _ANY.fullmatch(word)) and match.lastgroup else None
