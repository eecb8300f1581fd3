"""Pydantic's findings, in plain words."""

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
    kinds = get_args(record.model_fields[field].annotation) if field in record.model_fields else ()
    return next((kind for kind in kinds if isinstance(kind, type) and issubclass(kind, BaseModel)), None)


def _explain_one(finding: Mapping[str, Any], fields: Mapping[str, Any], record: type[BaseModel]) -> str:
    path, owner = list(finding["loc"]), ""
    inner = _inner_record(record, path[0]) if len(path) > 1 else None
    if inner and isinstance(path[1], str):
        record, owner, path = inner, path[0], path[1:]
    elif inner:
        noun, record = _NOUNS.get(path[0], path[0].removesuffix("s").capitalize()), inner
        items = fields[path[0]]
        item = items[path[1]] if isinstance(items, list | tuple) else None
        name = item.get("name") if isinstance(item, Mapping) else None
        owner = f"{noun} '{name:.40}'" if isinstance(name, str) and name.strip() else f"{noun} {path[1] + 1}"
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
