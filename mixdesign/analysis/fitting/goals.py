"""Completes a problem's responses from the data, and from what the user says of each."""

from collections.abc import Iterable, Mapping
from typing import Any

from mixdesign.analysis.data.matching import Matching
from mixdesign.analysis.data.measurements import Measurements
from mixdesign.problem import phrases
from mixdesign.problem.errors import ProblemError
from mixdesign.problem.fields import name_key
from mixdesign.problem.options import MODELS, ResponseModel
from mixdesign.problem.records import Problem
from mixdesign.problem.reformulation import CHANGE
from mixdesign.problem.responses import Response

COST_NAMES = ("cost", "price")


def with_responses(
    problem: Problem, data: Measurements, changes: Iterable[tuple[str, Mapping[str, Any]]] = ()
) -> Problem:
    """Apply the changes, by response. If the problem names no measured response, each column of the data is one."""
    responses = [dict(response) for response in problem.responses]
    if all(response.is_computed for response in problem.responses):
        responses = [*({"name": name} for name in data.values), *responses]
    for response in responses:
        if response["name"] in data.pass_fail:
            response["kind"] = "pass_fail"
    for name, fields in changes:
        response = _find_or_add(name, responses, problem)
        fields = dict(fields)
        in_percent = fields.pop("in_percent", False)
        if in_percent and (response.get("from_contents") or response.get("from_control")):
            response["unit"] = "%"
        response.update(fields)
    return _with_models_that_learn(problem.replace(responses=responses), data)


def _find_or_add(name: str, responses: list[dict[str, Any]], problem: Problem) -> dict[str, Any]:
    """The response that the user means by this name. A computed one is added to the list if it is not there yet."""
    names = [response["name"] for response in responses]
    key = name_key(name)
    for response in responses:
        if name_key(response["name"]) == key:
            return response

    has_prices = any(item.price is not None for item in problem.ingredients)
    if key in COST_NAMES and (has_prices or not phrases.meant(name, names)):
        if not any(response.get("from_prices") for response in responses):
            responses.append({"name": name, "from_prices": True})
        return next(response for response in responses if response.get("from_prices"))
    if problem.control and key == name_key(CHANGE["name"]):
        responses.append({"name": name, "from_control": True})
        return responses[-1]
    for content in problem.content_names:
        if name_key(content) == key:
            responses.append({"name": content, "from_contents": True})
            return responses[-1]
    return responses[names.index(_one_meant(name, names))]


def _with_models_that_learn(problem: Problem, data: Measurements) -> Problem:
    """Only the flexible model learns from related data, so it is the default for a response that has some."""
    borrowing = {name for study in data.borrowed for name in Matching(problem, study).responses}
    responses = []
    for response in problem.responses:
        has_a_model = response.model or response.terms is not None or problem.model == "flexible"
        learns = response.learns_from or response.name in borrowing
        responses.append(response.model_copy(update={"model": "flexible"}) if learns and not has_a_model else response)
    return problem.model_copy(update={"responses": tuple(responses)})


def with_sources(problem: Problem, pairs: Iterable[tuple[str, str]]) -> Problem:
    """The first response of each pair learns from the second."""
    responses = {response.name: response for response in problem.responses}
    for pair in pairs:
        late, early = (name if name in responses else _one_meant(name, list(responses)) for name in pair)
        sources = tuple(dict.fromkeys([*(responses[late].learns_from or ()), early]))
        responses[late] = responses[late].model_copy(update={"learns_from": sources})
    return problem.replace(responses=list(map(dict, responses.values())))


def _one_meant(name: str, names: list[str]) -> str:
    meant = phrases.meant(name, names)
    if len(meant) > 1:
        raise ProblemError(f"'{name:.40}' could be {phrases.listing(map(repr, meant), 'or')}. Give its whole name.")
    if not meant:
        raise ProblemError(f"There is no response '{name:.40}'. {phrases.suggestion(name, names)}")
    return meant[0]


def with_model(problem: Problem, model: ResponseModel | None) -> Problem:
    """Give every response this model. An order of polynomial replaces only a response's own choice of 'flexible'."""

    def changed(response: Response) -> Response:
        keeps = response.is_computed or (model in MODELS and response.model != "flexible")
        return response if keeps else response.model_copy(update={"model": model, "terms": None})

    return problem.replace(responses=list(map(changed, problem.responses))) if model else problem
