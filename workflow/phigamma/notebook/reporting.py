"""The parts of the report that a notebook shows. Importing this sets the report's style: see `report_style`."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape

from phigamma.foundation.notices import collecting
from phigamma.report.blocks import Chart, Section
from phigamma.report.page import all_blocks, page
from phigamma.report.style import render
from phigamma.report.templating import fill
from phigamma.report.view import ResultsView
from phigamma.results.reader import Results
from phigamma.schema.loading import located
from phigamma.stages.report import composed

# A notebook has its own rules for tables and may have a dark background.
_IN_NOTEBOOK = """
& { padding: 0.8rem 1rem; margin: 0; }
h2 { display: none; }
table { margin-left: 0; color: var(--ink); table-layout: auto; }
tbody tr:not(.band) { background: none; }
"""


@contextmanager
def _composed(results: Results) -> Iterator[tuple[ResultsView, list[Section]]]:
    with collecting(), located(results.root, results.name):
        view = ResultsView(Results.of(results))
        yield view, composed(view)[-1]


def charts(results: Results) -> list[Chart]:
    """The report's charts, from top to bottom."""
    with _composed(results) as (_, sections):
        return [block for block in all_blocks(sections) if isinstance(block, Chart)]


def answer_html(results: Results) -> str:
    """The report's opening section, with styles that reach nothing else on the page."""
    with _composed(results) as (view, sections):
        opening = sections[:1]
        figures = {block.name: render(block.figure) for block in all_blocks(opening) if isinstance(block, Chart)}
        text = page(view.title, [], "", opening, view.naming, figures)
    body = text.partition("<main>")[2].rpartition("</main>")[0]
    rules = re.sub(r"^(:root|html|body) ", "& ", fill("page.css"), flags=re.MULTILINE)
    title = f"<h3 style='margin-top: 0'>{escape(view.title)}</h3>"
    return f'<style>.phigamma {{{rules}{_IN_NOTEBOOK}}}</style><div class="phigamma tex2jax_ignore">{title}{body}</div>'
