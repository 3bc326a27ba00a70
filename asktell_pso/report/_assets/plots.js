// Draws the figures. Zooming, hiding a trace and tooltips are Plotly's own.

const PHONE = matchMedia("(max-width: 700px)");
const CONFIG = {
  responsive: true,
  displaylogo: false,
  showSendToCloud: false,
  modeBarButtonsToRemove: ["select2d", "lasso2d"],
};
const CHOSEN = { marker: { size: 15, color: "#1c2733", opacity: 1 } };

// On a phone, panels stand in one column, and a finger scrolls the page instead of zooming.
function layoutOf(figure) {
  const layout = structuredClone(figure.layout);
  if (!PHONE.matches) return layout;
  const { height = layout.height, domains = {} } = layout.meta.narrow ?? {};
  for (const [axis, domain] of Object.entries(domains)) layout[axis].domain = domain;
  return { ...layout, height, dragmode: false, margin: { ...layout.margin, l: 40 } };
}

// What the reader has done to a plot, by Plotly's events, so that a reload can repeat it.
function remember(plot, changes) {
  plot.on("plotly_relayout", (update) => {
    for (const key of Object.keys(update)) {
      const [, axis] = key.match(/^([xy]axis\d*)\.(range|autorange)/) ?? [];
      if (axis) changes.ranges[axis] = plot.layout[axis].autorange ? undefined : plot.layout[axis].range;
    }
  });
  plot.on("plotly_restyle", () => {
    changes.hidden = plot.data.filter((trace) => trace.visible === "legendonly").map((trace) => trace.name);
  });
}

async function draw(plot, figure, tooltips, changes, choose) {
  const layout = layoutOf(figure);
  for (const [axis, range] of Object.entries(changes.ranges)) {
    if (range && layout[axis]) layout[axis].range = range;
  }
  const traces = figure.data.map((trace) => ({
    ...trace,
    hovertext: trace.hovertext?.map((index) => tooltips[index]),
    visible: changes.hidden.includes(trace.name) ? "legendonly" : true,
  }));
  await Plotly.newPlot(plot, traces, layout, { ...CONFIG, ...(PHONE.matches && { displayModeBar: false }) });
  remember(plot, changes);
  plot.on("plotly_click", ({ points: [point] }) => Number.isInteger(point.customdata) && choose(point.customdata));
}

// Marks one result in every panel of a plot.
function mark(plot, id) {
  const selectedpoints = plot.data.map(({ customdata = [] }) => (customdata.includes(id) ? [customdata.indexOf(id)] : null));
  return Plotly.restyle(plot, { selectedpoints, selected: CHOSEN, unselected: { marker: { opacity: 0.85 } } });
}
