// Starts a report's map, and ties the page's tables to it.
const data = JSON.parse(document.getElementById("atlas").textContent);
const mapBox = document.getElementById("map"), view = gridnutMap(mapBox, data);
const scrollToMap = () => mapBox.scrollIntoView({ block: "nearest", behavior: "smooth" });
const holder = document.getElementById("areas");
if (holder) areaTable(holder, data.areas, view);

for (const cell of document.querySelectorAll("td[data-heading=Scenario]")) {
  const name = cell.textContent;
  if (!data.layers.some((layer) => layer.title === name)) continue;
  const onclick = () => {
    view.showLayer(name);
    view.showWhole();
    scrollToMap();
  };
  cell.replaceChildren(Object.assign(make("button", "link", name), { onclick, title: "Show it on the map" }));
}

// Leaflet cannot measure the paper, so the map takes its printed size on the screen first.
let restoreView;
addEventListener("beforeprint", () => {
  restoreView ??= view.remember();
  mapBox.classList.add("printing");
  view.map.closePopup();
  view.showWhole();
});
addEventListener("afterprint", () => {
  mapBox.classList.remove("printing");
  restoreView?.();
  restoreView = undefined;
});

function areaTable(holder, areas, view) {
  const FIRST_ROWS = 10, MORE_ROWS = 100, COLUMN_REM = 4.2, PRINTED_COLUMN_REM = 3.3;
  const [search, table, more] = ["input", "table", "button"].map((tag) => holder.querySelector(tag));
  const byLabel = new Intl.Collator("en", { numeric: true }).compare;
  let count = FIRST_ROWS, sorted = null, direction = -1;

  const shownColumns = () => [{ heading: areas.noun }, ...areas.columns.filter(view.isShown)];

  // By the column that the reader chose, or else by the ranking for the solute on the map.
  function rowsInOrder() {
    const rows = [...areas.labels.keys()], sign = sorted === null ? -1 : direction;
    if (sorted === 0) return rows.sort((a, b) => sign * byLabel(areas.labels[a], areas.labels[b]));
    const ranks = sorted === null ? areas.rankings[view.solute] : shownColumns()[sorted]?.ranks;
    return ranks ? rows.sort((a, b) => !ranks[a] - !ranks[b] || sign * (ranks[a] - ranks[b])) : rows;
  }

  // The best matches come first: the whole name, its last word, any word, a part, and the notes.
  function found(rows) {
    const wanted = search.value.trim().toLowerCase().replace(new RegExp(`^${areas.noun} +`, "i"), "");
    if (!wanted) return rows;
    const matches = rows.map((row) => {
      const name = areas.labels[row].toLowerCase(), words = name.split(/[^\p{L}\p{N}]+/u);
      const tests = [name === wanted, words.at(-1) === wanted, words.includes(wanted), name.includes(wanted)];
      return [[...tests, !!areas.notes?.[row].toLowerCase().includes(wanted)].indexOf(true), row];
    });
    return matches.filter(([match]) => match >= 0).sort(([a], [b]) => a - b).map(([, row]) => row);
  }

  function heading(column, place) {
    const button = make("button", "", column.heading), cell = make("th", place ? "number" : "", button);
    if (place === sorted) cell.ariaSort = direction > 0 ? "ascending" : "descending";
    button.onclick = () => {
      direction = place === sorted ? -direction : place ? -1 : 1;
      sorted = place;
      fill();
      table.querySelectorAll("th button")[place].focus();
    };
    return cell;
  }

  const remark = (text, columns) =>
    make("tr", "", Object.assign(make("td", "remark", text), { colSpan: columns.length }));

  function body(row, columns) {
    const cells = columns.slice(1).map((column) => {
      const cell = make("td", column.texts[row].length > 10 ? "number long" : "number", column.texts[row]);
      cell.dataset.heading = column.heading;
      return cell;
    });
    const name = make("td", "", make("button", "", areas.labels[row]));
    const group = make("tbody", row === view.chosen ? "chosen" : "", make("tr", "", name, ...cells));
    if (areas.notes?.[row]) group.append(remark(areas.notes[row], columns));
    group.onclick = () => {
      view.visit(row);
      scrollToMap();
    };
    return group;
  }

  function draw(rows, columns, columnRem) {
    table.parentElement.style.setProperty("--needed-width", `${columns.length * columnRem}rem`);
    table.replaceChildren(make("thead", "", make("tr", "", ...columns.map(heading))));
    for (const row of rows) table.append(body(row, columns));
  }

  function fill() {
    const columns = shownColumns(), rows = found(rowsInOrder()), place = rows.indexOf(view.chosen);
    draw(rows.slice(0, count), columns, COLUMN_REM);
    if (place >= count) {
      const gap = make("tbody", "gap", remark(`Further down, in place ${place + 1}:`, columns));
      table.append(gap, body(view.chosen, columns));
    }
    more.hidden = rows.length <= count;
    more.textContent = `Show more (${count} of ${rows.length} shown)`;
  }

  more.onclick = () => {
    count += MORE_ROWS;
    fill();
  };
  search.oninput = fill;
  view.map.on("solute", fill);
  view.map.on("chosen", () => {
    if (view.chosen >= 0 && !found([view.chosen]).length) search.value = "";
    fill();
  });
  addEventListener("beforeprint", () => {
    draw(rowsInOrder(), [{ heading: areas.noun }, ...areas.columns], PRINTED_COLUMN_REM);
    table.querySelector("[aria-sort]")?.removeAttribute("aria-sort");
  });
  addEventListener("afterprint", fill);
  fill();
}
