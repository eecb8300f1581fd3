"""The record of how a study's table of runs was read, so that later versions are read the same way."""

from mixdesign.problem.options import Layout, Scale
from mixdesign.studies.forms.entries import FormModel


class KeptSchema(FormModel):
    sheet: str | None = None
    layout: Layout | None = None
    header_row: int | None = None
    scale: Scale | None = None
    separator: str | None = None
    encoding: str | None = None
    left_out: tuple[str, ...] = ()
    # Both are by the columns' titles.
    ids: dict[str, tuple[str, str]] = {}  # noqa: RUF012 (a role, and the id of its ingredient, factor or response)
    roles: dict[str, str] = {}  # noqa: RUF012 (of the other columns)
