"""What a structure module is given, and what it gives back.

A structure module defines any of these. All tables are in SI.

    UNITS: dict[str, str]
        The SI unit of each column that it reads or writes, such as {"span": "m", "Mn": "N*m"}. A column that users
        give with another dimension is refused, and the report converts by it.
    OPTION_UNITS: dict[str, str]
        The same for options, its own and the codes', where UNITS does not give the name or means another thing by it.
    class Options(pydantic.BaseModel)
        Validates `structure.options`; `context.options` is then an instance of it and not a dict.
    def prepare(context) -> dict[str, DataFrame]
        Costly work that does not depend on the cases. Loop over `context.share(items)` and it splits into shards,
        whose tables are joined in order; a shard may get no items.
    def cases(cases, context) -> DataFrame
        The study's rows expanded or completed, such as one row a member. Runs before `cases.columns` and `cases.where`.
    def design(cases, code, context) -> DataFrame
        New columns, one row a case and in the same order. The code's `columns` and `checks` are applied after it.
    def effects(designs, context) -> DataFrame
        New columns, one row a design and in the same order. `designs` has the columns `case` and `code`, and may be
        any slice of the whole, so a row's result depends on that row alone.

`design` and `effects` may also return the table they were given with columns added or changed.
"""

from phigamma.study.structure_contract import Context, DesignCode, Named, require

__all__ = ["Context", "DesignCode", "Named", "require"]
