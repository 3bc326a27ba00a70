"""Takes the manual's pictures of pages again: `make pictures`. It needs Chromium and ngspice."""

import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

from tests.report.browser import chromium, opened
from tests.studies import ROOT
from tests.tutorials import follow

GAP, BACKGROUND = 16, "#f5f7f9"
TOP = ["header", ".tiles", "#findings"]
# The parts of each page to show, in columns.
PARTS = {
    "report": [[*TOP, "#best", "#progress"], ["#constraints", "#importance", "#contours"]],
    "drive-a-simulator": [[*TOP, "#best", "#constraints"]],
    "tune-a-model": [["#parameters"]],
    "join-a-study": [[".js-plotly-plot"]],
    "objectives": [[".js-plotly-plot"]],
}


def page_of(name, folder):
    if name != "report":
        return follow(next((ROOT / "docs").rglob(f"{name}.md")), folder)
    shutil.copytree(ROOT / "examples" / "filter", folder, dirs_exist_ok=True)
    for arguments in (["run"], ["report", "--title", "Low-pass filter"]):
        command = [sys.executable, "-m", "asktell_pso", *arguments, "study.toml"]
        subprocess.run(command, cwd=folder, check=True)
    return folder / "study.html"


def picture(page, columns):
    shots = [
        [Image.open(io.BytesIO(page.locator(part).screenshot())) for part in column]
        for column in columns
    ]
    width = max(shot.width for column in shots for shot in column) + GAP
    height = max(sum(shot.height + GAP for shot in column) for column in shots)
    sheet = Image.new("RGB", (len(shots) * width + GAP, height + GAP), BACKGROUND)
    for across, column in enumerate(shots):
        top = GAP
        for shot in column:
            sheet.paste(shot, (GAP + across * width, top))
            top += shot.height + GAP
    return sheet.quantize(method=Image.Quantize.MAXCOVERAGE)


def main(names):
    for name in names:
        with tempfile.TemporaryDirectory(prefix="study-") as folder:
            path = page_of(name, Path(folder))
            path.write_text(path.read_text("utf-8").replace(f"{folder}/", ""), "utf-8")
            ready = "body[data-drawn], .plotly-graph-div .point"
            with chromium() as browser, opened(browser, path, 1000, ready) as page:
                image = picture(page, PARTS[name])
            image.save(ROOT / "docs" / "images" / f"{name}.png", optimize=True)


if __name__ == "__main__":
    main(sys.argv[1:] or PARTS)
