"""Plots of a study as Plotly figures, and one offline HTML page with all of them."""

try:
    import plotly as _plotly  # noqa: F401
except ImportError as error:
    raise ImportError(
        "Plots and the report need Plotly: pip install 'asktell-pso[plot]'", name="plotly"
    ) from error

from asktell_pso.report._failures import plot_failures
from asktell_pso.report._page import write_html
from asktell_pso.report._parallel import plot_parallel_coordinates
from asktell_pso.report._parameters import plot_parameters
from asktell_pso.report._progress import plot_progress
from asktell_pso.report._swarm import plot_swarm
from asktell_pso.report._timeline import plot_timeline

__all__ = [
    "plot_failures",
    "plot_parallel_coordinates",
    "plot_parameters",
    "plot_progress",
    "plot_swarm",
    "plot_timeline",
    "write_html",
]
