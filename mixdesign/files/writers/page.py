"""The frame and the style that every self-contained, printable HTML page shares."""

from collections.abc import Iterable
from html import escape

from mixdesign.problem import phrases
from mixdesign.problem.notes import Caution
from mixdesign.version import __version__
from mixdesign.views.byline import Byline

STYLE = """
body { font: 14px/1.5 system-ui, sans-serif; color: #1c2529; max-width: 60rem; margin: 2rem auto; padding: 0 1rem }
h2 { border-bottom: 2px solid #12939a; margin-top: 2.2rem }
h2, h3 { break-after: avoid }
table { border-collapse: collapse; margin: .8rem 0; font-variant-numeric: tabular-nums }
th, td { border-bottom: 1px solid #d0d5d9; padding: .2rem .6rem; text-align: right }
th:first-child, td:first-child { text-align: left }
th { background: #e3f1f2 }
tr, figure { break-inside: avoid }
figure { margin: 1rem 0 } img { width: 32rem; max-width: 100% } img.wide { width: auto }
.summary { break-after: page } .summary h2 { margin-top: 1.2rem } .summary p { margin: .3rem 0 }
.pair { display: flex; flex-wrap: wrap; column-gap: 1rem } .pair figure { flex: 1 1 15rem; max-width: 28rem }
figcaption, footer, .byline { color: #5b666d; font-size: .85rem }
.caution { border-left: 4px solid #e07b1a; padding-left: .7rem }
@media print { body { margin: 0; font-size: 10pt } section { break-before: page } th, td { padding: .1rem .35rem } }
"""
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def html_page(title: str, byline: Byline, parts: Iterable[str], style: str = "") -> str:
    """The `parts` are HTML."""
    head = (
        f'<meta charset="utf-8"><meta http-equiv="Content-Security-Policy" content="{POLICY}">'
        f"<title>{escape(title)}</title><style>{STYLE}{style}</style>"
    )
    heading = f'<h1>{escape(title)}</h1><p class="byline">{escape(str(byline))}</p>'
    body = "\n".join([heading, *parts, f"<footer>Made with mixdesign {__version__}.</footer>"])
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'


def paragraphs(texts: Iterable[str | None], kind: str = "note") -> str:
    parts = []
    for text in filter(None, texts):
        css_class = "caution" if isinstance(text, Caution) else kind
        parts.append(f'<p class="{css_class}">{escape(phrases.for_a_formulator(text))}</p>')
    return "".join(parts)
