"""Opens reports in headless Chromium, without WebGL and without a network."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

from tests.report import studies

report = pytest.importorskip("asktell_pso.report", exc_type=ImportError)

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
pytestmark = pytest.mark.skipif(BROWSER is None, reason="Chromium is not on PATH")

FLAGS = [
    *("--headless", "--disable-gpu", "--disable-3d-apis", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    *("--host-resolver-rules=MAP * ~NOTFOUND", "--window-size=1200,900"),
    *("--virtual-time-budget=60000", "--dump-dom"),
    *(["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []),
]

# Waits for the plots, hovers over a result, and replaces the page with what it saw.
PROBE = """<script>
const errors = [];
console.error = (...parts) => errors.push(parts.join(" "));
addEventListener("error", (event) => errors.push(event.message));
addEventListener("securitypolicyviolation", (event) => errors.push(event.blockedURI));
const all = (query) => [...document.querySelectorAll(query)];
const texts = (query) => all(query).map((node) => node.textContent);
const timer = setInterval(() => {
  if (!document.body?.dataset.drawn) return;
  clearInterval(timer);
  Plotly.Fx.hover(all("#progress .plot")[0], [{ curveNumber: 0, pointNumber: 0 }]);
  const marks = (section) => section.querySelectorAll(".trace .point, .trace .js-line").length;
  const seen = {
    errors,
    title: document.title,
    webgl: Boolean(document.createElement("canvas").getContext("webgl")),
    requests: performance.getEntriesByType("resource").length,
    marks: Object.fromEntries(all("section").map((section) => [section.id, marks(section)])),
    labels: texts("svg text"),
    cells: texts("td"),
    tooltip: texts(".hovertext").join(""),
    foreign: all("main a:not(.modebar-btn), main img, main b").map((node) => node.outerHTML),
    buttons: all("#progress .modebar-btn").map((node) => node.dataset.title),
  };
  document.head.replaceChildren();
  document.body.innerHTML = "<pre></pre>";
  document.body.firstChild.textContent = JSON.stringify(seen);
}, 50);
</script>"""


def browse(optimizer, folder, **options):
    path = report.write_html(optimizer, folder / "report.html", **options)
    page = path.read_text(encoding="utf-8")
    path.write_text(page.replace("</head>", PROBE + "</head>", 1), encoding="utf-8")
    command = [BROWSER, *FLAGS, f"--user-data-dir={folder / 'profile'}", path.as_uri()]
    run = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=180, check=True)
    found = re.search(r"<pre>(\{.*\})</pre>", run.stdout)
    assert found, f"The page never finished drawing. {run.stderr[-1000:]}"
    seen = json.loads(html.unescape(found[1]))
    assert (seen["errors"], seen["requests"], seen["webgl"]) == ([], 0, False)
    return seen


def test_every_plot_draws_and_users_text_stays_text(tmp_path):
    title = "</title>" + studies.MARKUP[4]
    seen = browse(studies.marked_up(), tmp_path, title=title)
    drawn = [name for name, marks in seen["marks"].items() if marks]
    assert drawn == ["progress", "parameters", "parallel", "timeline", "failures", "swarm"]
    assert seen["title"] == title
    assert seen["foreign"] == []
    assert set(studies.MARKUP) <= set(seen["labels"]) & set(seen["cells"])
    assert f"{studies.MARKUP[0]} = {studies.MARKUP[0]}" in seen["tooltip"]
    assert "Zoom" in seen["buttons"]
    assert not re.search("share|cloud|studio", " ".join(seen["buttons"]), re.IGNORECASE)


def test_a_hundred_thousand_results(tmp_path):
    seen = browse(studies.large(), tmp_path)
    assert 3000 < sum(seen["marks"].values()) < 15_000
    assert sum("of 100,000 completed results" in label for label in seen["labels"]) == 3
    assert (tmp_path / "report.html").stat().st_size < 8e6
