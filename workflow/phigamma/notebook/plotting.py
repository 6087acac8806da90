"""The report's figures in a user's process, whose own plots must look as they did before."""

import io
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

import matplotlib as mpl
from matplotlib.figure import Figure

from phigamma.errors import suggest

if TYPE_CHECKING:
    from phigamma.report.blocks import Chart


@contextmanager
def report_style() -> Iterator[None]:
    """The report's style, for the length of the block. Import the report's modules only inside it."""
    import_module("seaborn")  # whole: the report would load it without the parts that only the user may need
    with mpl.rc_context(), import_module("phigamma.report.style").applied():
        yield


def _png(figure: Figure) -> bytes:
    image = io.BytesIO()
    with report_style():
        figure.savefig(image, format="png", dpi=100)
    return image.getvalue()


class Figures(Mapping[str, Figure]):
    """The report's figures, by the names of their files. Each is laid out when it is first asked for."""

    def __init__(self, charts: "list[Chart]") -> None:
        self._charts = {chart.name: chart for chart in charts}
        self._laid_out: set[str] = set()

    def __getitem__(self, name: str) -> Figure:
        if name not in self._charts:
            raise KeyError(f"There is no figure '{name}'. {suggest(name, self._charts)}")
        figure = self._charts[name].figure
        if name not in self._laid_out:
            with report_style():
                import_module("phigamma.report.style").render(figure)
            # A notebook shows a figure by itself only once pyplot has drawn one.
            vars(figure)["_repr_png_"] = partial(_png, figure)
            self._laid_out.add(name)
        return figure

    def __iter__(self) -> Iterator[str]:
        return iter(self._charts)

    def __len__(self) -> int:
        return len(self._charts)

    def __repr__(self) -> str:
        return "\n".join(f"{name}: {chart.caption}" for name, chart in self._charts.items())
