"""Results into and out of CSV and JSON Lines files, and text files as people save them."""

from asktell_pso._exchange.exporting import export_results
from asktell_pso._exchange.importing import ImportSummary, import_results
from asktell_pso._exchange.text import read_text
from asktell_pso._exchange.toml_file import read_toml

__all__ = ["ImportSummary", "export_results", "import_results", "read_text", "read_toml"]
