// Starts the page, and keeps the reader's place when it is loaded again.

const KEY = `asktell-pso:${location.pathname}`;
const IDLE_SECONDS = 3;

async function readData() {
  const text = document.getElementById("data").textContent;
  if (text.startsWith("{")) return JSON.parse(text);
  const packed = new Blob([Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0))]);
  return new Response(packed.stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function storedView() {
  const fresh = { filter: "", sortBy: null, direction: 1, length: ROWS_AT_A_TIME, chosen: null, plots: {} };
  try {
    return { ...fresh, ...JSON.parse(sessionStorage.getItem(KEY)) };
  } catch {
    return fresh; // some browsers give a local file no storage
  }
}

// The place is measured from a section, because those above it grow with the study.
function storeView(view) {
  const section = [...document.querySelectorAll("section")].findLast((each) => each.offsetTop <= scrollY);
  const sheet = document.getElementById("sheet");
  view.place = {
    section: section?.id,
    below: scrollY - (section?.offsetTop ?? 0),
    sheet: [sheet?.scrollLeft, sheet?.scrollTop],
  };
  try {
    sessionStorage.setItem(KEY, JSON.stringify(view));
  } catch {
    history.scrollRestoration = "auto";
  }
}

function returnTo({ section, below, sheet }) {
  history.scrollRestoration = "manual";
  scrollTo(0, (document.getElementById(section)?.offsetTop ?? 0) + below);
  document.getElementById("sheet")?.scrollTo(...sheet);
}

// A local file cannot ask whether it has changed, so it reloads: less often the older it is, and
// never while the reader is busy with it.
function reloadWhenIdle(written) {
  const now = () => Date.now() / 1000;
  let due = now() + Math.min(60, Math.max(5, (now() - written) / 4));
  for (const name of ["pointermove", "pointerdown", "keydown", "scroll"]) {
    addEventListener(name, () => (due = Math.max(due, now() + IDLE_SECONDS)), true);
  }
  const timer = setInterval(() => {
    if (now() < due || document.hidden || !getSelection().isCollapsed) return;
    clearInterval(timer);
    location.reload();
  }, 500);
}

(async () => {
  const { figures, tooltips, table } = await readData();
  const view = storedView();
  const plots = [...document.querySelectorAll(".plot")];
  const markFront = (id) => plots.filter((plot) => plot.data && plot.closest("#front")).forEach((plot) => mark(plot, id));
  const choose = setUpResults(table, view, markFront);

  async function drawAll(place) {
    plots.forEach((plot, index) => (plot.style.height = `${layoutOf(figures[index]).height}px`));
    if (place) returnTo(place);
    const distance = (index) => Math.abs(plots[index].getBoundingClientRect().top);
    for (const index of [...plots.keys()].sort((a, b) => distance(a) - distance(b))) {
      const section = plots[index].closest("section");
      const name = `${section.id} ${[...section.querySelectorAll(".plot")].indexOf(plots[index])}`;
      try {
        await draw(plots[index], figures[index], tooltips, (view.plots[name] ??= { ranges: {}, hidden: [] }), choose);
      } catch (error) {
        plots[index].textContent = `This plot could not be drawn: ${error}`;
        console.error(error);
      }
      await new Promise((next) => setTimeout(next)); // lets the page paint and scroll
    }
    if (view.chosen !== null) markFront(view.chosen);
  }

  addEventListener("pagehide", () => storeView(view));
  PHONE.addEventListener("change", () => drawAll());
  await drawAll(view.place);
  document.body.dataset.drawn = "true";
  if (document.body.dataset.live) reloadWhenIdle(Number(document.body.dataset.live));
})();
