// The table of results, and the card that shows one of them. Users' text is only ever textContent.

const ROWS_AT_A_TIME = 100;
const COMPARISONS = {
  "<=": (a, b) => a <= b,
  ">=": (a, b) => a >= b,
  "!=": (a, b) => a !== b,
  "==": (a, b) => a === b,
  "<": (a, b) => a < b,
  ">": (a, b) => a > b,
  "=": (a, b) => a === b,
};
const COMPARISON = new RegExp(`^(.+?)\\s*(${Object.keys(COMPARISONS).join("|")})\\s*([^<>=]*)$`);

function element(tag, content, properties = {}) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...[content].flat());
  return made;
}

function brief(cell) {
  if (typeof cell !== "number") return cell ?? "";
  const size = Math.abs(cell);
  if (Number.isSafeInteger(cell)) return String(cell);
  const rounded = Number(cell.toPrecision(6));
  return size < 1e-4 || size >= 1e6 ? rounded.toExponential() : String(rounded);
}

// A test of a row: "rate < 0.1" compares a column, and anything else is looked for in every cell.
function testOf(term, columns) {
  const [, name, sign, operand] = term.match(COMPARISON) ?? [];
  let column = columns.indexOf(name);
  if (column < 0) column = columns.findIndex((each) => each.toLowerCase() === name?.toLowerCase());
  if (column < 0) {
    const words = term.toLowerCase().split(/\s+/);
    return (row) => words.every((word) => row.some((cell) => brief(cell).toLowerCase().includes(word)));
  }
  const holds = COMPARISONS[sign];
  return ({ [column]: cell }) => {
    if (!operand || cell === null) return !operand;
    if (typeof cell === "number") return holds(cell, Number(operand));
    return holds(cell.toLowerCase(), operand.toLowerCase());
  };
}

// Numbers come before text, and blanks come last in either direction.
function compare(a, b, direction) {
  if (a === null || b === null) return (a === null) - (b === null);
  if (typeof a !== typeof b) return typeof a === "number" ? -direction : direction;
  return direction * (typeof a === "number" ? a - b : a.localeCompare(b, "en", { numeric: true }));
}

// `view` is the reader's filter, sort and choice. It is changed in place.
function setUpResults({ columns, rows, note }, view, onChoice) {
  const [filter, sheet, matches, more, card] = ["filter", "sheet", "matches", "more", "chosen"].map(
    (id) => document.getElementById(id),
  );

  function showRows() {
    const terms = view.filter.split(",").map((term) => term.trim());
    const tests = terms.filter(Boolean).map((term) => testOf(term, columns));
    const found = rows.filter((row) => tests.every((test) => test(row)));
    const sorted = columns.indexOf(view.sortBy);
    if (sorted >= 0) found.sort((a, b) => compare(a[sorted], b[sorted], view.direction));
    sheet.querySelectorAll("th").forEach((heading, column) => {
      heading.ariaSort = column !== sorted ? null : view.direction > 0 ? "ascending" : "descending";
    });
    sheet.querySelector("tbody").replaceChildren(...found.slice(0, view.length).map(lineOf));
    const [some, all] = [found, rows].map((each) => each.length.toLocaleString("en"));
    matches.textContent = `${some} of ${all} rows match. ${note}`;
    more.hidden = found.length <= view.length;
  }

  function lineOf(row) {
    return element("tr", row.map((cell) => element("td", brief(cell))), {
      className: row[0] === view.chosen ? "chosen" : "",
      tabIndex: 0,
      onclick: () => choose(row[0]),
      onkeydown: (event) => event.key === "Enter" && choose(row[0]),
    });
  }

  function headingOf(name) {
    const onclick = () => {
      view.direction = view.sortBy === name ? -view.direction : 1;
      view.sortBy = name;
      showRows();
    };
    return element("th", element("button", name, { type: "button", onclick }));
  }

  function choose(id) {
    view.chosen = id;
    card.hidden = id === null;
    const row = rows.find((each) => each[0] === id);
    const pairs = (row ?? []).flatMap((cell, column) =>
      column && cell !== null ? [element("dt", columns[column]), element("dd", String(cell))] : [],
    );
    card.querySelector("h2").textContent = `Result ${id}${row ? "" : " is not in this page's table"}`;
    card.querySelector("dl").replaceChildren(...pairs);
    for (const line of sheet.querySelectorAll("tbody tr")) {
      line.classList.toggle("chosen", line.firstChild.textContent === String(id));
    }
    onChoice(id);
  }

  if (!sheet) return () => {};
  sheet.querySelector("thead").append(element("tr", columns.map(headingOf)));
  filter.value = view.filter;
  filter.oninput = () => {
    view.filter = filter.value;
    showRows();
  };
  more.onclick = () => {
    view.length += 5 * ROWS_AT_A_TIME;
    showRows();
  };
  card.querySelector("button").onclick = () => choose(null);
  addEventListener("keydown", (event) => event.key === "Escape" && choose(null));
  showRows();
  choose(view.chosen);
  return choose;
}
