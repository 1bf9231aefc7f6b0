"""The base of every object that users write: frozen, strict about keys, and clear about errors."""

import copy
from collections.abc import Iterator, Mapping
from typing import Any, Self, get_args

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from pdptw_exact.model.errors import InputError
from pdptw_exact.model.fields import is_list
from pdptw_exact.model.legs import Matrix
from pdptw_exact.model.other_names import fix_for_key
from pdptw_exact.model.unmodelled import not_modelled
from pdptw_exact.model.validation import ValidationErrors, show


class Record(BaseModel):
    """An object of the JSON formats. `meta` is the user's own, and no rule depends on it."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    meta: Any = None

    def __init__(self, /, **data: Any) -> None:
        try:
            super().__init__(**data)
        except ValidationError as error:
            errors = ValidationErrors()
            for details in error.errors(include_url=False):
                # A check of the whole object has already worded and placed its errors.
                cause = details.get("ctx", {}).get("error")
                if not details["loc"] and isinstance(cause, InputError):
                    raise cause from None
                _describe(errors, type(self), data, details)
            self._add_errors(data, errors)
            errors.raise_any()
            raise

    # Otherwise pydantic calls __init__ for nested objects too, and their errors lose their place.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @classmethod
    def _add_errors(cls, data: Mapping[str, Any], errors: ValidationErrors) -> None:
        """Add what else can be found wrong with data that failed validation."""

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Build it from its JSON form. Raises `InputError` with all the errors found."""
        if not isinstance(data, Mapping):
            raise InputError(f"the top level must be an object in curly brackets, not {show(data)}")
        return cls(**{str(key): value for key, value in data.items()})

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some keys changed."""
        return type(self)(**{name: getattr(self, name) for name in self.model_fields_set} | changes)

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON form, with the keys that were given."""
        data = {
            field.serialization_alias or name: _to_json(getattr(self, name))
            for name, field in type(self).model_fields.items()
            if name in self.model_fields_set and name != "meta"
        }
        return data if self.meta is None else {**data, "meta": copy.deepcopy(self.meta)}


def _to_json(value: Any) -> Any:
    if isinstance(value, Record):
        return value.to_dict()
    if isinstance(value, Matrix):
        return value.to_lists()
    if isinstance(value, Mapping):
        return {key: _to_json(item) for key, item in value.items()}
    return [_to_json(item) for item in value] if isinstance(value, tuple) else value


def label(place: str, item: Any) -> str:
    """Add an item's id to its place in a list: people know their requests by id."""
    name = item.get("id") if isinstance(item, Mapping) else getattr(item, "id", None)
    return f"{place} (id {show(name)})" if isinstance(name, str | int) else place


def _place(data: Any, path: tuple[int | str, ...]) -> str:
    place = ""
    for step in path:
        if isinstance(step, int):
            data = data[step] if is_list(data) and step < len(data) else None
            place = label(f"{place}[{step}]", data)
        else:
            data = data.get(step) if isinstance(data, Mapping) else None
            place = f"{place}.{step}" if place else step
    return place


def _records_in(annotation: Any) -> Iterator[type[Record]]:
    if isinstance(annotation, type) and not get_args(annotation) and issubclass(annotation, Record):
        yield annotation
    for argument in get_args(annotation):
        yield from _records_in(argument)


def _fix_for_key(model: type[Record], path: tuple[int | str, ...]) -> str:
    """Return the fix for the unknown key at the end of `path`."""
    *steps, given = path
    for step in steps:
        if isinstance(step, str) and step in model.model_fields:
            model = next(_records_in(model.model_fields[step].annotation), model)
    known = [field.serialization_alias or name for name, field in model.model_fields.items()]
    return fix_for_key(given, model.__name__, known)


def _describe(
    errors: ValidationErrors, model: type[Record], data: Any, details: ErrorDetails
) -> None:
    path, given = details["loc"], details["input"]
    context = details.get("ctx", {})
    match details["type"]:
        case "default_factory_not_called":
            pass  # An echo of an error in another key.
        case "extra_forbidden" | "invalid_key":
            fix = "" if errors.full else _fix_for_key(model, path)
            errors.add(_place(data, path[:-1]), f"unknown key {show(path[-1])}; {fix}")
        case "missing":
            errors.add(_place(data, path[:-1]), f"the key {show(path[-1])} is missing; add it")
        case "value_error":
            for line in str(context["error"]).split("\n"):
                errors.add(_place(data, path), line)
        case "literal_error":
            expected = context["expected"].replace("'", '"')
            lack = not_modelled(given) if isinstance(given, str) else None
            problem = f"must be {expected}, not {show(given)}"
            errors.add(_place(data, path), f"{problem}; {lack}" if lack else problem)
        case "model_type" | "dict_type":
            problem = f"must be an object in curly brackets, not {show(given)}"
            errors.add(_place(data, path), problem)
        case kind if kind.startswith("recursion"):
            errors.add(_place(data, path[:3]), "is nested too deeply; flatten it")
        case _:
            errors.add(_place(data, path), details["msg"])
