"""Turns Pydantic's validation errors into sentences for the user."""

from collections.abc import Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from mixdesign.problem import phrases
from mixdesign.problem.notes import Note, remedies_of

_NOUNS = {"done": "Done run", "include": "Included blend"}  # where a list's name is not just a plural
_EXPECTED = {"string_type": "text", "tuple_type": "a list", "dict_type": "an object", "model_type": "an object"}


def explain(error: ValidationError, fields: Mapping[str, Any], record: type[BaseModel]) -> str:
    """The first few reasons why `fields` do not make a `record`."""
    findings = error.errors()[:5]
    remedies = (remedy for finding in findings for remedy in remedies_of(finding.get("ctx", {}).get("error")))
    return Note("\n".join(_explain_one(finding, fields, record) for finding in findings), *remedies)


def _inner_record(record: type[BaseModel], field: str) -> type[BaseModel] | None:
    """The type of record that this field holds, if it holds any."""
    kinds = get_args(record.model_fields[field].annotation) if field in record.model_fields else ()
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)


def _item_title(list_name: str, items: Any, index: int) -> str:
    """Names an entry of a list, as in "Ingredient 'Rye'" or "Constraint 2"."""
    noun = _NOUNS.get(list_name, list_name.removesuffix("s").capitalize())
    item = items[index] if isinstance(items, list | tuple) else None
    name = item.get("name") if isinstance(item, Mapping) else None
    if isinstance(name, str) and name.strip():
        return f"{noun} '{name:.40}'"
    return f"{noun} {index + 1}"


def _explain_one(finding: Mapping[str, Any], fields: Mapping[str, Any], record: type[BaseModel]) -> str:
    path = list(finding["loc"])
    owner = ""
    inner = _inner_record(record, path[0]) if len(path) > 1 else None
    if inner:
        record = inner
        if isinstance(path[1], str):  # a single record, such as the blocks
            owner = path[0]
            path = path[1:]
        else:
            owner = _item_title(path[0], fields[path[0]], path[1])
            path = path[2:]
    field = " ".join(part for part in path if isinstance(part, str))
    subject = ": ".join(part for part in (owner, field) if part)
    match finding["type"]:
        case "extra_forbidden":
            where = f"{owner} has" if owner else "The set-up has"
            return f"{where} an unknown field '{field}'. {phrases.suggestion(field, record.model_fields)}"
        case "missing":
            return f"{owner or 'The set-up'} lacks the field '{field}'. Add it."
        case "value_error":
            sentence = f"{subject} {finding['ctx']['error']}".strip()
            return sentence if sentence.endswith((".", "?")) else f"{sentence}."
        case "literal_error":
            return f"{subject} is {finding['input']!r:.40}, but must be {finding['ctx']['expected']}."
        case kind if kind in _EXPECTED:
            return f"{subject} must be {_EXPECTED[kind]}, not {finding['input']!r:.40}."
    return f"{subject}: {finding['msg']}."
