// The explorer's work with its history, the edits to it, and the line to the kernel. widget.py describes the data.

const newId = () => crypto.getRandomValues(new Uint32Array(2)).join("-");
const hasPlace = (draft) => ("point" in draft ? !!draft.point : draft.stands.length + draft.areas.length > 0);
const sameName = (a, b) => a.toLowerCase() === b.toLowerCase(); // as a GeoPackage compares layers
const sameDrafts = (...pair) => new Set(pair.map((each) => JSON.stringify(each.drafts.filter(hasPlace)))).size === 1;

// `state` is the model's `_work`, with the `current` draft's place and the `corners` of an
// unfinished area, or null. It is never changed in place, so earlier states are the history.
class Work {
  constructor(model, onChange) {
    Object.assign(this, { model, onChange, past: [], future: [] });
    this.state = { current: 0, corners: null, ...model.get("_work") };
    model.on("change:_work", () => {
      if (JSON.stringify(model.get("_work")) === JSON.stringify(this.state)) return;
      this.state = { current: 0, corners: null, ...model.get("_work") }; // from another view
      onChange();
    });
  }

  // Changes in a row with the same `field` are one step to undo, as the letters of a name are.
  change(changes, field) {
    if (!field || field !== this.field) this.past.push(this.state);
    Object.assign(this, { field, future: [] });
    this.become({ ...this.state, ...changes });
  }

  undo() {
    this.travel(this.past, this.future);
  }

  redo() {
    this.travel(this.future, this.past);
  }

  travel(from, to) {
    if (!from.length) return;
    to.push(this.state);
    this.field = undefined;
    this.become(from.pop());
  }

  become(state) {
    this.state = state;
    this.onChange();
    this.model.set("_work", state);
    ignoringDeadKernel(() => this.model.save_changes());
  }
}

// What the buttons, the fields and the clicks on the map do to the work.
class Editor {
  constructor(page, work) {
    Object.assign(this, { page, work });
  }

  blank(kind = "harvest") {
    const settings = Object.fromEntries(this.page.kinds[kind].map((field) => [field.name, field.value]));
    return { kind, date: this.page.period[0], settings, stands: [], areas: [] };
  }

  get drafts() {
    const { drafts } = this.work.state.drawing;
    return drafts.length ? drafts : [this.blank()];
  }

  get draft() {
    return this.drafts[this.work.state.current];
  }

  redraw(drafts, changes = {}, field = undefined) {
    const drawing = { ...this.work.state.drawing, id: newId(), drafts };
    if (!drafts.length) drawing.name = "";
    this.work.change({ drawing, ...changes }, field);
  }

  edit(changes, field) {
    const { current } = this.work.state;
    this.redraw(this.drafts.with(current, { ...this.draft, ...changes }), {}, field && `${current} ${field}`);
  }

  setKind(kind) {
    const { settings } = this.blank(kind);
    if ("buffer_m" in settings) settings.buffer_m = this.draft.settings.buffer_m ?? settings.buffer_m;
    const { point, ...draft } = { ...this.draft, kind, settings }, isPoint = this.page.pointKinds.includes(kind);
    const drafts = this.drafts.with(this.work.state.current, isPoint ? { ...draft, point: point ?? null } : draft);
    this.redraw(drafts, isPoint ? { corners: null } : {});
  }

  toggleStand(stand) {
    const { stands } = this.draft;
    this.edit({ stands: stands.includes(stand) ? stands.filter((each) => each !== stand) : [...stands, stand] });
  }

  // Fewer than three corners are no area.
  finishArea() {
    const { corners, current } = this.work.state;
    if (!corners) return;
    if (corners.length < 3) return this.work.change({ corners: null });
    const areas = [...this.draft.areas, [corners]];
    this.redraw(this.drafts.with(current, { ...this.draft, areas }), { corners: null });
  }

  addDraft() {
    this.finishArea();
    this.redraw([...this.drafts, this.blank()], { current: this.drafts.length });
  }

  clear() {
    const { current } = this.work.state;
    this.redraw(this.drafts.toSpliced(current, 1), { current: Math.max(current - 1, 0), corners: null });
  }

  freeName(name, kept) {
    const isTaken = (text) => [this.page.reference, ...kept.map((each) => each.name)].some((n) => sameName(n, text));
    let number = name ? 1 : kept.length + 1;
    const numbered = () => (!name ? `Scenario ${number}` : number > 1 ? `${name} (${number})` : name);
    while (isTaken(numbered())) number++;
    return numbered();
  }

  // The place among the kept scenarios of the one that has the drawing's name, or -1.
  get namesake() {
    const { drawing, kept } = this.work.state;
    return kept.findIndex((each) => sameName(each.name, drawing.name.trim()));
  }

  keep() {
    this.finishArea();
    const { drawing, kept } = this.work.state, place = this.namesake;
    const entry = { ...drawing, name: drawing.name.trim() || this.freeName("", kept) };
    this.work.change({ kept: place < 0 ? [...kept, entry] : kept.with(place, entry), drawing: { ...drawing, name: "" } });
  }

  // Puts a kept scenario on the map, or else the first of those that are added from a file.
  // A drawing that was not kept is kept first, and its name is returned.
  open(scenario, added = []) {
    this.finishArea();
    const { drawing } = this.work.state, kept = [...this.work.state.kept];
    const isUnkept = drawing.drafts.some(hasPlace) && !kept.some((each) => sameDrafts(each, drawing));
    const rescued = isUnkept && this.freeName(drawing.name.trim(), kept);
    if (rescued) kept.push({ ...drawing, name: rescued });
    for (const each of added) kept.push({ ...each, name: this.freeName(each.name, kept) });
    this.work.change({ kept, drawing: scenario ?? kept.at(-added.length), current: 0 });
    return rescued;
  }
}

// Jupyter throws when the kernel is gone. `Kernel` notices that by the silence.
function ignoringDeadKernel(send) {
  try {
    send();
  } catch (error) {
    console.warn(error);
  }
}

// Requests to widget.py. `isSilent` is true while one has waited long for its reply.
class Kernel {
  constructor(model, onChange) {
    Object.assign(this, { model, onChange, waiting: new Map(), isSilent: false });
    model.on("msg:custom", (reply, buffers) => {
      this.waiting.get(reply.id)?.({ ...reply, buffers });
      this.waiting.delete(reply.id);
      this.setSilent(false);
    });
  }

  ask(request, buffers = []) {
    const SILENCE_MS = 3000, id = newId();
    setTimeout(() => this.waiting.has(id) && this.setSilent(true), SILENCE_MS);
    return new Promise((resolve) => {
      this.waiting.set(id, resolve);
      ignoringDeadKernel(() => this.model.send({ ...request, id }, undefined, buffers));
    });
  }

  setSilent(isSilent) {
    if (isSilent === this.isSilent) return;
    this.isSilent = isSilent;
    this.onChange();
  }
}
