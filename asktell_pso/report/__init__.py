"""Plots of a study as Plotly figures, and one offline HTML page with all of them."""

try:
    import plotly as _plotly  # noqa: F401
except ImportError as error:
    raise ImportError(
        "Plots and the report need Plotly: pip install 'asktell-pso[plot]'", name="plotly"
    ) from error

from asktell_pso.report._calibration import plot_calibration
from asktell_pso.report._constraints import plot_constraints
from asktell_pso.report._contours import plot_contours
from asktell_pso.report._curves import plot_curves
from asktell_pso.report._failures import plot_failures
from asktell_pso.report._front import plot_front
from asktell_pso.report._hypervolume import plot_hypervolume
from asktell_pso.report._importance import importance, plot_importance
from asktell_pso.report._page import write_html
from asktell_pso.report._parallel import plot_parallel_coordinates
from asktell_pso.report._parameters import plot_parameters
from asktell_pso.report._progress import plot_progress
from asktell_pso.report._swarm import plot_swarm
from asktell_pso.report._timeline import plot_timeline

__all__ = [
    "importance",
    "plot_calibration",
    "plot_constraints",
    "plot_contours",
    "plot_curves",
    "plot_failures",
    "plot_front",
    "plot_hypervolume",
    "plot_importance",
    "plot_parallel_coordinates",
    "plot_parameters",
    "plot_progress",
    "plot_swarm",
    "plot_timeline",
    "write_html",
]
