"""From Pearson coefficients as stated to the Cholesky factor of Nataf's model."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from phigamma.errors import Faults, InputError, suggest
from phigamma.foundation.arrays import Array
from phigamma.problem.case_values import CaseValues
from phigamma.reliability.distributions.families import Distribution
from phigamma.reliability.distributions.nataf import cholesky, expansion, normal_correlation

Pairs = dict[tuple[str, str], float]
_FORM = 'Write each as ["X1", "X2", 0.5].'


def stated_pairs(correlation: Any, known: Collection[str]) -> Pairs:
    """The coefficients other than zero, by sorted pair of names."""
    if correlation is None:
        return {}
    if isinstance(correlation, str | Mapping) or not isinstance(correlation, Iterable):
        raise InputError("The correlations are not a list.", _FORM)
    faults = Faults()
    pairs: Pairs = {}
    for position, entry in enumerate(correlation):
        with faults.collect(position):
            try:
                first, second, stated = entry
                pearson = float(stated)
            except (TypeError, ValueError):
                raise InputError(f"{entry!r} is not two names and a number.", _FORM) from None
            for name in (first, second):
                if not isinstance(name, str) or name not in known:
                    raise InputError(f"'{name}' is not a variable.", suggest(name, known))
            if first == second:
                raise InputError(f"'{first}' is correlated with itself.", "Name two different variables.")
            if not abs(pearson) <= 1:
                raise InputError(f"The correlation of {first} and {second} is {stated}.", "It lies between -1 and 1.")
            if pairs.setdefault((min(first, second), max(first, second)), pearson) != pearson:
                raise InputError(f"{first} and {second} have two different correlations.", "Keep one.")
    faults.raise_any()
    return {pair: pearson for pair, pearson in pairs.items() if pearson}


def nataf_factor(
    pairs: Pairs, names: Sequence[str], marginals: Mapping[str, Distribution], cases: CaseValues
) -> tuple[tuple[int, ...], Array | None]:
    """Which of `names` are correlated with each other, and the factor that correlates them."""
    pairs = {pair: pearson for pair, pearson in pairs.items() if pair[0] in names and pair[1] in names}
    linked = sorted({name for pair in pairs for name in pair}, key=names.index)
    if not linked:
        return (), None
    series = {name: expansion(marginals[name]) for name in linked}
    matrix = np.repeat(np.eye(len(linked))[:, :, None], max(terms.shape[1] for terms in series.values()), axis=2)
    for (first, second), pearson in pairs.items():
        rho, least, most = normal_correlation(series[first], series[second], pearson)
        message = (
            f"{first} and {second} cannot have a correlation of {pearson:g}: their distributions allow {{}} to {{}}"
        )
        impossible = (pearson < least - 1e-9) | (pearson > most + 1e-9)
        cases.refuse(impossible, message, "Give a coefficient in that range.", least, most)
        i, j = linked.index(first), linked.index(second)
        matrix[i, j] = matrix[j, i] = rho
    factor, impossible = cholesky(matrix)
    message = f"The correlations of {', '.join(linked)} are impossible together (the matrix is not positive definite)"
    cases.refuse(impossible, message, "Weaken some, or add those that they imply; a pair not listed counts as 0.")
    return tuple(names.index(name) for name in linked), factor
