"""Answers to a study's questions, without the queue."""

import json
import threading

from mixdesign.design.result import restore
from mixdesign.studies.jobs.tasks import perform
from mixdesign.studies.project.answers import Answer
from mixdesign.studies.project.job_requests import request_for
from mixdesign.studies.storage.store import new_id


def unanswered(project, kind, **asked):
    return Answer(new_id(), kind, json.loads(json.dumps(request_for(project, kind, **asked))), {})


def answered(project, kind, **asked):
    request = unanswered(project, kind, **asked).request
    return Answer(new_id(), kind, request, perform(kind, request, threading.Event(), lambda _: None))


def design_for(project):
    """The answer, and its I-optimal design."""
    answer = answered(project, "design", criteria=["I"], recommended=None)
    return answer, restore(answer.problem, answer.output["results"][0])
