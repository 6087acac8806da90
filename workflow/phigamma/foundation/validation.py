"""pydantic's findings as faults in plain words."""

from collections.abc import Iterator, Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from phigamma.errors import Fault, InputError, Key, nearest, suggest

Parsed = TypeVar("Parsed", bound=BaseModel)

_WANTED = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "string": "text",
    "bool": "true or false",
    "list": "a list",
    "tuple": "a list",
    "dict": "keys with values",
    "model": "keys with values",
}
_UNION_MEMBERS = ("int", "float", "str", "bool", "constrained-float", "[key]")


def _models(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in get_args(annotation):
        yield from _models(inner)


def keys_at(model: type[BaseModel], key: Key) -> set[str]:
    """The keys that the schema allows in the mapping at `key`."""
    models = [model]
    for part in key:
        fields = [each.model_fields[str(part)] for each in models if part in each.model_fields]
        models = [inner for field in fields for inner in _models(field.annotation)] or models
    return {field.alias or name for each in models for name, field in each.model_fields.items()}


def _is_key(part: str | int) -> bool:
    return isinstance(part, int) or not (
        part in _UNION_MEMBERS or part.startswith(("~", "function-", "list[", "dict["))
    )


def _faults(model: type[BaseModel], finding: Mapping[str, Any]) -> Iterator[Fault]:
    key = tuple(filter(_is_key, finding["loc"]))
    kind, given = finding["type"], finding["input"]
    cause = finding.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        yield from (Fault(fault.message, fault.mend, key=key + fault.key[-1:]) for fault in cause.faults)
    elif cause is not None:
        yield Fault(str(cause), key=key)
    elif kind == "extra_forbidden":
        word, known = str(key[-1]), keys_at(model, key[:-1])
        yield Fault(
            f"Unknown key '{word}'.", suggest(word, known), key=key, kind="unknown_key", meant=nearest(word, known)
        )
    elif kind == "missing":
        what = "A value" if isinstance(key[-1], int) else f"The key '{key[-1]}'"
        yield Fault(f"{what} is missing.", "Add it.", key=key, kind="missing_key")
    elif given is None:
        yield Fault("The value is missing.", "Fill it in, or remove the key.", key=key)
    elif kind == "literal_error":
        choices = [word.strip(" '") for word in finding["ctx"]["expected"].replace(" or ", ",").split(",")]
        yield Fault(f"'{given}' is not allowed here.", suggest(str(given), filter(None, choices)), key=key)
    else:
        shown = type(given).__name__.replace("dict", "mapping")
        shown = f"This {shown}" if isinstance(given, dict | list) else repr(given)[:60]
        wanted = _WANTED.get(kind.split("_")[0])
        mend = f"Give {wanted}." if wanted else f"{finding['msg']}."
        yield Fault(
            f"{shown} does not fit here.", mend, key=key, kind="not_whole" if kind.startswith("int") else "invalid"
        )


def validated(model: type[Parsed], data: Any) -> Parsed:
    """The model of the data, or an InputError with one fault for each faulty key."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        found: dict[Key, Fault] = {}
        for finding in error.errors():
            for fault in _faults(model, finding):
                # Of a union's complaints, that about a number explains more than that about a whole number.
                if fault.key not in found or found[fault.key].kind == "not_whole":
                    found[fault.key] = fault
        raise InputError.of(found.values()) from None


def without_none(data: Any) -> Any:
    """Keyword arguments and rows of a table say "not given" with None, where a study file leaves the key out."""
    return {key: value for key, value in data.items() if value is not None} if isinstance(data, Mapping) else data
