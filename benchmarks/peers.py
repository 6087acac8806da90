"""The unchecked FORM of OpenTURNS and of Pystra on the design formulas, each given the form that suits it best.

A load in time is given as a function of a standard Gumbel variable, which spares the peers a distribution in Python.
"""

import inspect
import re
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from typing import Any

import numpy as np
import openturns as ot
import pystra
from formulas import Formula, distribution

ot.TBB.SetThreadsNumber(1)
ot.Log.Show(ot.Log.NONE)
_STANDARD_GUMBEL = {"distribution": "gumbel", "mean": np.euler_gamma, "std": np.pi / np.sqrt(6)}


def _in_plain_variables(formula: Formula) -> Formula:
    stated, load = formula.variables[formula.load], formula.load
    if "table" in stated:
        x, y = -np.log(stated["table"]["rates"]), np.log(stated["table"]["values"])
        slopes = np.diff(y) / np.diff(x)
        bends = "".join(f" + ({turn})*max({load} - {at}, 0)" for turn, at in zip(np.diff(slopes), x[1:], strict=False))
        value = f"exp({y[0]} + {slopes[0]}*({load} - {x[0]}){bends})"
    elif "interval" in stated:
        shape, location, scale = distribution(stated).args
        winters = formula.settings["reference_period"] * stated["occurrence"]
        value = f"({location} + {scale / -shape}*(exp({-shape}*({load} + {np.log(winters)})) - 1))"
    else:
        return formula
    limit_state = re.sub(rf"\b{load}\b", value, formula.limit_state)
    return replace(formula, limit_state=limit_state, variables=formula.variables | {load: _STANDARD_GUMBEL})


def _moments(stated: dict[str, Any]) -> tuple[float, float]:
    return stated["mean"], stated["std"] if "std" in stated else stated["cov"] * stated["mean"]


def openturns_solver(formula: Formula) -> Callable[[float], float]:
    """Abdo and Rackwitz's solver on one symbolic function, or on the Python function, for all sizes."""
    formula = _in_plain_variables(formula)
    families = {"lognormal": ot.LogNormalMuSigma, "gumbel": ot.GumbelMuSigma, "weibull": ot.WeibullMinMuSigma}
    joint = ot.JointDistribution(
        [
            families[each["distribution"]](*_moments(each)).getDistribution()
            if each["distribution"] in families
            else ot.Normal(*_moments(each))
            for each in formula.variables.values()
        ]
    )
    # Its parser ignores case, and has constants of its own.
    names = {name: f"x{number}" for number, name in enumerate(["z", *formula.variables])}
    words = names | {"where": "if", "pi": "pi_"}
    text = re.sub(r"\b[A-Za-z]\w*", lambda word: words.get(word[0], word[0]), formula.limit_state)
    function, code = ot.SymbolicFunction(list(names.values()), [text]), formula.function
    if formula.as_function:
        function = ot.PythonFunction(len(names), 1, func_sample=lambda x: code(*np.asarray(x).T)[:, None])

    def solve(z: float) -> float:
        margin = ot.CompositeRandomVector(ot.ParametricFunction(function, [0], [z]), ot.RandomVector(joint))
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint(joint.getMean())
        algorithm = ot.FORM(solver, ot.ThresholdEvent(margin, ot.Less(), 0.0))
        algorithm.run()
        return algorithm.getResult().getGeneralisedReliabilityIndex()

    return solve


@cache
def _is_first_pystra() -> bool:
    """Python 3.11 cannot install Pystra 2."""
    return version("pystra").startswith("1.")


def pystra_beta(variables: list[Any], limit_state: Callable[..., Any], differentiation: str) -> float:
    model = pystra.StochasticModel()
    for variable in variables:
        (model.addVariable if _is_first_pystra() else model.add_variable)(variable)
    if not _is_first_pystra():
        options = pystra.FORMOptions(differentiation=differentiation)
        return pystra.FORM(model, pystra.LimitState(limit_state), options=options).run().beta
    options = pystra.AnalysisOptions()
    options.setPrintOutput(False)
    options.setDiffMode(differentiation)
    analysis = pystra.Form(analysis_options=options, stochastic_model=model, limit_state=pystra.LimitState(limit_state))
    analysis.run()
    return float(np.ravel(analysis.getBeta())[0])


def pystra_solver(formula: Formula) -> Callable[[float], float]:
    """With forward differences, and no printing."""
    formula = _in_plain_variables(formula)
    families = {"normal": pystra.Normal, "lognormal": pystra.Lognormal, "gumbel": pystra.Gumbel}
    families |= {"weibull": pystra.Weibull}
    variables = [families[each["distribution"]](name, *_moments(each)) for name, each in formula.variables.items()]
    code = formula.function
    signature = inspect.Signature(list(inspect.signature(code).parameters.values())[1:])

    def solve(z: float) -> float:
        def limit_state(**values: Any) -> Any:
            return code(z, **values)

        limit_state.__signature__ = signature
        return pystra_beta(variables, limit_state, "ffd")

    return solve


PEERS = {f"OpenTURNS {ot.__version__}": openturns_solver, f"Pystra {version('pystra')}": pystra_solver}
