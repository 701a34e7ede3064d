"""The model beyond its constraints, for asking what would happen if one were relaxed."""

from formulation.errors import ModelError
from formulation.solvers.ipopt.translated import Translated
from formulation.stocks.transformation import distrust_constraints


def unpruned_translation(translated: Translated) -> Translated | None:
    """The models again, with the formulas and cases that their constraints had ruled out.

    The models themselves are restated, so this comes after all other use of `translated`. Returns
    None if there would be too many cases.
    """
    if translated.discrete.options:
        return None
    try:
        for m in translated.models.values():
            distrust_constraints(m)
        given = translated.models, translated.parameters, translated.zeros
        return Translated(*given, trust_constraints=False, reach=translated.reach)
    except ModelError:
        return None
