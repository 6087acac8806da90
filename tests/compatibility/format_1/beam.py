import pandas as pd
from phigamma.study.columns import numbers

from phigamma.structures.contract import require

UNITS = {"span": "m", "Dn": "N*m", "Ln": "N*m"}


def prepare(context):
    return {"shape": pd.DataFrame({"coefficient": list(context.share([0.125]))})}


def design(cases, code, context):
    require(cases, ["span"], "cases")
    moment = context.prepared["shape"]["coefficient"][0] * numbers(cases, "span") ** 2
    return pd.DataFrame({"Dn": context.options["dead"] * moment, "Ln": code.options["lane"] * moment})
