"""Writes problems, results and studies as JSON."""

import json


def json_text(content: object, *, ascii_only: bool = False) -> str:
    return json.dumps(content, indent=2, ensure_ascii=ascii_only, allow_nan=False) + "\n"
