// The panel beside the map of reports/templates/map.js, and the drawing on that map.
// Users' text enters the page only through `make`, which never reads it as HTML.

const button = (text, onclick, className = "") => Object.assign(make("button", className, text), { onclick });
const row = (tag, cells) => make("tr", "", ...cells.map((cell) => make(tag, "", cell)));
const titled = (kind) => kind[0].toUpperCase() + kind.slice(1).replaceAll("_", " ");
const isEmpty = (draft) => !draft.stands.length && !draft.rings.length;
const STATUS = { estimate: "Estimate from the maps. Simulating…", simulated: "Simulated in full" };

// Calls `done` with the corners when the first one is clicked again, or on a double click.
function sketcher(map, done) {
  const style = { color: "#0b6cff", weight: 2, dashArray: "5 5", interactive: false };
  const line = L.polyline([], { ...style, renderer: L.svg({ pane: "shadowPane" }) }).addTo(map);
  const pixels = (a, b) => map.project(a).distanceTo(map.project(b));
  let corners = null;
  const stop = (keep) => {
    const drawn = corners;
    corners = null;
    line.setLatLngs([]);
    map.getContainer().classList.remove("drawing");
    done(keep && drawn.length > 2 ? drawn : null);
  };
  map.doubleClickZoom.disable();
  map.on("mousemove", ({ latlng }) => corners && line.setLatLngs([...corners, latlng]));
  map.on("click", ({ latlng }) => {
    if (!corners) return;
    const isAgain = corners.length && [corners[0], corners.at(-1)].some((c) => pixels(c, latlng) < 7);
    if (isAgain && corners.length > 2) stop(true);
    else if (!isAgain) line.setLatLngs((corners = [...corners, latlng]));
  });
  map.on("keydown", ({ originalEvent: { key } }) => {
    if (corners && ["Enter", "Escape"].includes(key)) stop(key === "Enter");
  });
  return {
    isActive: () => corners !== null,
    toggle() {
      if (corners) return stop(true);
      corners = [];
      map.getContainer().classList.add("drawing");
      map.getContainer().focus({ preventScroll: true });
    },
  };
}

function render({ model, el }) {
  const page = model.get("_page");
  const [mapBox, panel, keptBox] = ["", "panel", "kept"].map((name) => make("div", name));
  const [tabs, form, tools, answerBox, keeping] = ["tabs", "form", "tools", "answer", "keeping"].map((name) => make("div", name));
  panel.append(tabs, form, tools, answerBox, keeping);
  el.append(make("div", "gridnut-explorer", mapBox, panel, keptBox));
  el.dataset.lmSuppressShortcuts = "true"; // Else JupyterLab takes Enter and Escape for itself.
  const view = gridnutMap(mapBox, page.map, { popups: false });
  const shapes = L.layerGroup().addTo(view.map), renderer = L.svg({ pane: "shadowPane" });

  const settingsOf = (kind) => Object.fromEntries(page.kinds[kind].map((f) => [f.name, f.value]));
  const blank = (kind = "harvest") =>
    ({ kind, date: page.period[0], settings: settingsOf(kind), stands: [], rings: [], corners: [] });
  const drafts = () => (model.get("_drafts").length ? model.get("_drafts") : [blank()]);
  let current = 0;
  const draft = () => drafts()[(current = Math.min(current, drafts().length - 1))];
  const set = (name, value) => {
    model.set(name, value);
    model.save_changes();
  };
  const edit = (changes) => set("_drafts", drafts().with(current, { ...draft(), ...changes }));

  const sketch = sketcher(view.map, (corners) => {
    const rings = corners && [...draft().rings, corners.map(view.toGrid)];
    if (corners) edit({ rings, corners: [...draft().corners, corners.map((c) => [c.lat, c.lng])] });
    showTools();
  });
  view.map.on("area", ({ row }) => {
    const { stands } = draft();
    if (sketch.isActive()) return;
    edit({ stands: stands.includes(row) ? stands.filter((r) => r !== row) : [...stands, row] });
  });

  function field(label, value, change, { choices = [], ...attributes } = {}) {
    const options = choices.map((each) => Object.assign(make("option", "", titled(each)), { value: each }));
    const input = choices.length ? make("select", "", ...options) : Object.assign(make("input"), attributes);
    Object.assign(input, { value, ariaLabel: label, onchange: () => change(input.value) });
    return make("label", "", make("span", "", label), input);
  }

  // The form is drawn anew only when it stands for something else, so that typing keeps its focus.
  function showForm() {
    const { kind, date, settings } = draft(), [min, max] = page.period;
    const changeKind = (kind) => {
      edit({ kind, settings: { ...settingsOf(kind), buffer_m: draft().settings.buffer_m } });
      showForm();
    };
    const setting = ({ name, label, choices }) => {
      const change = (text) => edit({ settings: { ...draft().settings, [name]: text } });
      return field(label, settings[name], change, { choices, type: "number", min: 0, step: "any" });
    };
    form.replaceChildren(
      field("Measure", kind, changeKind, { choices: Object.keys(page.kinds) }),
      field("Date", date, (date) => edit({ date }), { type: "date", min, max }),
      ...page.kinds[kind].map(setting),
    );
  }

  function open(all, index) {
    current = index;
    set("_drafts", all);
    showDrafts();
    showForm();
  }

  function showTools() {
    const hint = sketch.isActive() ? "Click the corners, and the first one again to close the area."
      : "Click stands on the map to add or remove them.";
    const draw = button(sketch.isActive() ? "Finish the area" : "Draw an area", () => {
      sketch.toggle();
      showTools();
    });
    const clear = button("Clear", () => open(drafts().toSpliced(current, 1), current));
    tools.replaceChildren(draw, clear, make("p", "", hint));
  }

  function showDrafts() {
    const all = drafts(), chosen = draft();
    const tab = (each, at) =>
      Object.assign(button(titled(each.kind), () => open(all, at)), { ariaPressed: at === current });
    const add = button("+ Measure", () => open([...all, blank()], all.length));
    tabs.replaceChildren(...all.map(tab), Object.assign(add, { disabled: isEmpty(chosen) }));
    shapes.clearLayers();
    all.forEach(({ stands, corners }, at) => {
      const color = at === current ? "#0b6cff" : "#45525f";
      for (const places of [...stands.map((row) => view.areas[row].getLatLngs()), ...corners]) {
        shapes.addLayer(L.polygon(places, { color, weight: 2.5, fillOpacity: 0.3, interactive: false, renderer }));
      }
    });
    showAnswer();
  }

  const name = Object.assign(make("input"), { placeholder: "Name of the scenario", ariaLabel: "Name" });
  const keep = button("Keep", () => {
    const kept = model.get("_kept"), taken = (text) => kept.findIndex((each) => each.name === text);
    let text = name.value.trim();
    for (let n = kept.length + 1; !text; n++) text = taken(`Scenario ${n}`) < 0 && `Scenario ${n}`;
    const entry = { ...model.get("_answer"), name: text };
    name.value = "";
    set("_kept", taken(text) < 0 ? [...kept, entry] : kept.with(taken(text), entry));
  }, "main");
  keeping.append(name, keep);

  function showAnswer() {
    const { status, area, wood, loads, notes = [], drafts: asked } = model.get("_answer");
    const isCurrent = JSON.stringify(asked) === JSON.stringify(model.get("_drafts"));
    answerBox.dataset.status = isCurrent ? status ?? "" : "waiting";
    keep.disabled = answerBox.dataset.status !== "simulated";
    answerBox.replaceChildren(...notes.map((note) => make("p", "note", note)));
    if (!status) return;
    const years = page.period.map((day) => day.slice(0, 4)).join("–");
    const over = row("th", ["", `Committed in ${page.horizon} years`, `Arrives in ${years}`]);
    [...over.children].slice(1).forEach((cell) => (cell.colSpan = 2));
    const lines = Object.entries(loads).map(([solute, texts]) => row("td", [solute, ...texts]));
    answerBox.prepend(
      make("p", "size", make("b", "", `${area} ha`), " and ", make("b", "", `${wood} m³`), " of wood"),
      make("table", "", over, row("th", ["Adds", "kg", "g/m³", "kg", "%"]), ...lines),
      make("p", "status", STATUS[status] + (page.synthetic ? " (synthetic data)" : "")),
    );
  }

  function showKept() {
    const kept = model.get("_kept");
    if (!kept.length) return keptBox.replaceChildren();
    const loads = Object.keys(kept[0].loads).flatMap((s) => [`${s}, kg`, `${s}, g/m³`]);
    const line = (each, at) => row("td", [
      button(each.name, () => open(each.drafts, 0), "link"), each.area, each.wood,
      ...Object.values(each.loads).flatMap((texts) => texts.slice(0, 2)),
      button("Remove", () => set("_kept", kept.toSpliced(at, 1)), "link"),
    ]);
    const caption = make("caption", "", `Kept scenarios, and the load that each commits in ${page.horizon} years`);
    keptBox.replaceChildren(
      make("table", "", caption, row("th", ["Scenario", "Area, ha", "Wood, m³", ...loads, ""]), ...kept.map(line)),
      button("Download as a GeoPackage", () => model.send({})),
    );
  }

  model.on("msg:custom", (_, [bytes]) => {
    const href = URL.createObjectURL(new Blob([bytes]));
    Object.assign(make("a"), { href, download: "scenarios.gpkg" }).click();
    URL.revokeObjectURL(href);
  });
  model.on("change:_drafts", showDrafts);
  model.on("change:_answer", showAnswer);
  model.on("change:_kept", showKept);
  for (const show of [showDrafts, showForm, showTools, showKept]) show();
  return () => view.map.remove();
}

export default { render };
