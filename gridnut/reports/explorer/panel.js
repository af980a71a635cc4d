// The panel beside the map of reports/templates/map.js, and the drawing on that map.
// Users' text enters the page only through `make`, which never reads it as HTML.

const button = (text, onclick, className = "") => Object.assign(make("button", className, text), { onclick });
const row = (tag, cells) => make("tr", "", ...cells.map((cell) => make(tag, "", cell)));
const titled = (word) => word.charAt(0).toUpperCase() + word.slice(1).replaceAll("_", " ");
const BLUE = "#0b6cff", SAME_CORNER_PX = 7;
const STATUS = {
  empty: "Click stands on the map, or draw an area.",
  unplaced: "Click a stream or a ditch on the map.",
  drawing: "Close the area to see what it adds.",
  simulating: "Simulating…",
  estimate: "Estimate from the maps. Simulating…",
  simulated: "Simulated in full",
  failed: "This cannot be simulated.",
  silent: "The kernel does not answer. It is busy with a cell, or it has stopped.",
};

// Draws the drafts and the unfinished area, and takes the clicks. Returns a function that redraws.
function drawingLayer(view, editor) {
  const { map } = view, { work } = editor;
  const plain = { interactive: false, renderer: L.svg({ pane: "shadowPane" }) };
  const shapes = L.layerGroup().addTo(map);
  const line = L.polyline([], { ...plain, color: BLUE, weight: 2, dashArray: "5 5" }).addTo(map);
  map.doubleClickZoom.disable();
  map.on("area", ({ row }) => work.state.corners || "point" in editor.draft || editor.toggleStand(row));
  map.on("mousemove", ({ latlng }) => work.state.corners && line.setLatLngs([...work.state.corners, latlng]));
  map.on("click", ({ latlng }) => {
    const { corners } = work.state;
    if ("point" in editor.draft) editor.edit({ point: [latlng.lat, latlng.lng] });
    if (!corners) return;
    const isHere = (corner) => map.project(corner).distanceTo(map.project(latlng)) < SAME_CORNER_PX;
    const isAgain = corners.length > 0 && [corners[0], corners.at(-1)].some(isHere);
    if (!isAgain) work.change({ corners: [...corners, [latlng.lat, latlng.lng]] });
    else if (corners.length > 2) editor.finishArea();
  });
  map.on("keydown", ({ originalEvent: { key } }) => {
    if (key === "Enter") editor.finishArea();
    if (key === "Escape" && work.state.corners) work.change({ corners: null });
  });
  return () => {
    const { corners, current } = work.state;
    map.getContainer().classList.toggle("drawing", corners !== null);
    line.setLatLngs(corners ?? []);
    shapes.clearLayers();
    for (const corner of corners ?? []) {
      shapes.addLayer(L.circleMarker(corner, { ...plain, color: BLUE, radius: 3, className: "corner" }));
    }
    editor.drafts.forEach(({ stands, areas, point }, at) => {
      const style = { ...plain, color: at === current ? BLUE : "#45525f", weight: 2.5, fillOpacity: 0.3, className: "treated" };
      if (point) shapes.addLayer(L.circleMarker(point, { ...style, radius: 7 }));
      if (point !== undefined) return;
      for (const rings of [...stands.map((stand) => view.areas[stand].getLatLngs()), ...areas]) {
        shapes.addLayer(L.polygon(rings, style));
      }
    });
  };
}

// The fields of the current draft. Returns a function that updates them.
function measureForm(box, editor) {
  const { page } = editor;
  let shownKind, fields;
  function field(label, valueOf, change, { choices = [], ...attributes }) {
    const options = choices.map((each) => Object.assign(make("option", "", titled(each)), { value: each }));
    const input = choices.length ? make("select", "", ...options) : Object.assign(make("input"), attributes);
    Object.assign(input, { ariaLabel: label, oninput: () => change(input.value) });
    return { input, valueOf, element: make("label", "", make("span", "", label), input) };
  }
  const setting = ({ name, label, choices, placeholder }) => {
    const change = (text) => editor.edit({ settings: { ...editor.draft.settings, [name]: text } }, name);
    return field(label, (draft) => draft.settings[name], change, { choices, placeholder, inputMode: "decimal" });
  };
  const shared = [
    field("Measure", (draft) => draft.kind, (kind) => editor.setKind(kind), { choices: Object.keys(page.kinds) }),
    field("Date", (draft) => draft.date, (date) => editor.edit({ date }, "date"), { type: "date" }),
  ];
  box.append(...shared.map((each) => each.element));
  return () => {
    const { draft } = editor;
    if (draft.kind !== shownKind) {
      fields?.forEach((each) => each.element.remove());
      fields = page.kinds[(shownKind = draft.kind)].map(setting);
      box.append(...fields.map((each) => each.element));
    }
    // A value that is set again would move the caret of someone who is typing.
    for (const { input, valueOf } of [...shared, ...fields]) {
      if (input.value !== valueOf(draft)) input.value = valueOf(draft);
    }
  };
}

function totals(page, { area = "–", wood = "–", loads = {} }, status) {
  const years = page.period.map((day) => day.slice(0, 4)).join("–");
  const over = row("th", ["", `Committed, ${page.horizon} years`, `Arrives in ${years}`]);
  [...over.children].slice(1).forEach((cell) => (cell.colSpan = 2));
  const caveats = page.caveats.length ? ` (${page.caveats.join("; ")})` : "";
  const lines = page.solutes.map((solute) => row("td", [solute, ...(loads[solute] ?? Array(4).fill("–"))]));
  return [
    make("p", "size", make("b", "", `${area} ha`), " and ", make("b", "", `${wood} m³`), " of wood"),
    make("table", "", over, row("th", ["Adds", "kg", "g/m³", "kg", "%"]), ...lines),
    make("p", "status", STATUS[status] + (status === "simulated" ? caveats : "")),
  ];
}

function keptTable(page, kept, answers, open, remove) {
  const headings = ["Area, ha", "Wood, m³", ...page.solutes.flatMap((solute) => [`${solute}, kg`, `${solute}, g/m³`])];
  const line = (scenario) => {
    const { status, area, wood, loads } = answers[scenario.id] ?? {};
    const figures = status === "simulated"
      ? [area, wood, ...page.solutes.flatMap((solute) => loads[solute].slice(0, 2))]
      : headings.map(() => (status === "failed" ? "–" : "…"));
    const links = [button(scenario.name, () => open(scenario), "link"), button("Remove", () => remove(scenario), "link")];
    return row("td", [...links, ...figures]);
  };
  const caption = make("caption", "", `Kept scenarios, and the load that each commits in ${page.horizon} years`);
  return make("table", "", caption, row("th", ["Scenario", "", ...headings]), ...kept.map(line));
}

function render({ model, el }) {
  const page = model.get("_page");
  const boxes = (...names) => names.map((name) => make("div", name));
  const [mapBox, answerBox, panel, keptBox] = boxes("", "answer", "panel", "kept");
  const [notesBox, tools, tabs, form, keeping, filing] = boxes("notes", "tools", "tabs", "form", "keeping", "filing");
  panel.append(notesBox, tools, tabs, form, keeping, filing, make("p", "", page.untested));
  const warnings = page.warnings.map((warning) => make("p", "note", warning));
  if (warnings.length) panel.append(make("details", "", make("summary", "", `Warnings about the inputs (${warnings.length})`), ...warnings));
  el.append(make("div", "gridnut-explorer", make("div", "layout", answerBox, mapBox, panel, keptBox)));
  el.dataset.lmSuppressShortcuts = "true"; // Else JupyterLab takes Enter, Escape and Ctrl+Z for itself.

  let message; // about the last thing that the user did, until the next
  const say = (text) => {
    message = text;
    showAnswers();
  };
  const view = gridnutMap(mapBox, page.map, { popups: false });
  const work = new Work(model, showWork), editor = new Editor(page, work), kernel = new Kernel(model, showAnswers);
  const showShapes = drawingLayer(view, editor), showForm = measureForm(form, editor);
  const answerTo = ({ id, drafts }) =>
    drafts.some(hasPlace) ? model.get("_answers")[id] ?? { status: "simulating" } : { status: "empty" };

  const draw = button("", () => {
    work.state.corners ? editor.finishArea() : work.change({ corners: [] });
    view.map.getContainer().focus({ preventScroll: true });
  });
  const [undo, redo] = [button("Undo", () => work.undo()), button("Redo", () => work.redo())];
  tools.append(draw, button("Clear", () => editor.clear()), undo, redo);
  el.addEventListener("keydown", (event) => {
    const key = (event.ctrlKey || event.metaKey) && event.key.toLowerCase();
    if (key !== "z" && key !== "y") return;
    event.preventDefault();
    key === "y" || event.shiftKey ? work.redo() : work.undo();
  });

  const name = Object.assign(make("input"), { placeholder: "Name of the scenario", ariaLabel: "Name" });
  const keep = button("", () => {
    if (!sameName(name.value.trim(), page.reference)) return editor.keep();
    say(`“${page.reference}” is the forest that scenarios are compared with. Choose another name.`);
  }, "main");
  name.oninput = () => work.change({ drawing: { ...work.state.drawing, name: name.value } }, "name");
  name.onkeydown = ({ key }) => key === "Enter" && keep.click();
  keeping.append(name, keep);

  function open(scenario, added) {
    const rescued = editor.open(scenario, added);
    if (rescued) say(`The drawing that was on the map is kept as “${rescued}”.`);
  }
  const chooser = Object.assign(make("input"), { type: "file", accept: ".gpkg", hidden: true });
  chooser.onchange = async () => {
    const [file] = chooser.files, isTooLarge = file.size > 1e6 * page.largestUploadMb;
    const content = isTooLarge || (await file.arrayBuffer());
    chooser.value = "";
    if (isTooLarge) return say(`${file.name} is over ${page.largestUploadMb} MB. Open it with explore(scenarios=).`);
    const { error, scenarios } = await kernel.ask({ type: "open", name: file.name }, [content]);
    error ? say(error) : open(null, scenarios);
  };
  const download = button("Download", async () => {
    editor.finishArea();
    const { error, buffers } = await kernel.ask({ type: "download", work: work.state });
    if (error) return say(error);
    const href = URL.createObjectURL(new Blob(buffers));
    Object.assign(make("a"), { href, download: "scenarios.gpkg" }).click();
    URL.revokeObjectURL(href);
  });
  download.title = "The kept scenarios and the drawing on the map, as a GeoPackage";
  filing.append(button("Open a file", () => chooser.click()), download, chooser);

  function showWork() {
    const { drawing, corners, current } = work.state;
    const tab = (draft, at) => {
      const choose = () => {
        editor.finishArea();
        work.become({ ...work.state, current: at });
      };
      return Object.assign(button(titled(draft.kind), choose), { ariaPressed: at === current });
    };
    const add = Object.assign(button("+ Measure", () => editor.addDraft()), { disabled: !hasPlace(editor.draft) });
    tabs.replaceChildren(...editor.drafts.map(tab), add);
    draw.textContent = corners ? "Finish the area" : "Draw an area";
    draw.disabled = "point" in editor.draft;
    keep.textContent = editor.namesake < 0 ? "Keep" : "Replace";
    [undo.disabled, redo.disabled] = [!work.past.length, !work.future.length];
    if (name.value !== drawing.name) name.value = drawing.name;
    showShapes();
    showForm();
    say(undefined);
  }

  function showAnswers() {
    const { drawing, kept, corners } = work.state;
    const unfinished = corners ? "drawing" : editor.draft.point === null && "unplaced";
    const answer = unfinished ? { status: unfinished } : answerTo(drawing);
    const status = kernel.isSilent && isAwaited(answer) ? "silent" : answer.status;
    answerBox.dataset.status = status;
    answerBox.replaceChildren(...totals(page, answer, status));
    const notes = [message, kernel.isSilent && status !== "silent" && STATUS.silent, ...(answer.notes ?? [])];
    notesBox.replaceChildren(...notes.filter(Boolean).map((note) => make("p", "note", note)));
    keep.disabled = ["empty", "failed"].includes(answerTo(drawing).status) && !(corners?.length > 2);
    const remove = (scenario) => work.change({ kept: kept.filter((each) => each !== scenario) });
    keptBox.replaceChildren(kept.length ? keptTable(page, kept, model.get("_answers"), open, remove) : "");
  }

  // While an answer is awaited, the kernel is asked for signs of life.
  const isAwaited = ({ status }) => status === "simulating" || status === "estimate";
  const timer = setInterval(() => {
    const awaits = [work.state.drawing, ...work.state.kept].map(answerTo).some(isAwaited);
    if (awaits && !kernel.waiting.size) kernel.ask({ type: "ping" });
  }, 1000);
  model.on("change:_answers", showAnswers);
  showWork();
  return () => {
    clearInterval(timer);
    view.map.remove();
  };
}

export default { render };
