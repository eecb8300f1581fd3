"""Recognises the labels of rows that sum up other rows, such as 'Total' or 'Mean'."""

import re

_SURE = (
    "totals?|sum|summe|gesamt|somme|totaal|totale|suma|итого|合计|合計|means?|averages?|avg|median|mittel|mittelwert"
    "|durchschnitt|moyenne|promedio|gemiddelde|среднее|平均"
)
# These could be a person or a sample too.
_LIKELY = (
    r"min|max|minimum|maximum|range|count|n|sd|s\.d|se|sem|cv|rsd|std|st\.? ?dev|std\.? ?(dev|err|error)|variance|var"
    "|standard (deviation|error)|lsd|availability|available|stock|used|left|remaining"
)
_FRAME = (
    r"(grand |sub-?|overall |column )?(%s)\.?( (values?|of .*|used|amount|weight|mass|cost)| ?±.*| ?\(.*\)| ?%%)?:?"
)


def is_summary(label: str) -> bool:
    return re.fullmatch(_FRAME % _SURE, label, re.I) is not None


def may_be_summary(label: str) -> bool:
    return re.fullmatch(_FRAME % _LIKELY, label, re.I) is not None
