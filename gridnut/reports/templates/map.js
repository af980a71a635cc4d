// Draws the data of browser_map.py in an element, with Leaflet as `L`.
// Users' text enters the page only through `make`, which never reads it as HTML.
"use strict";

function make(tag, className, ...children) {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

async function unpack({ levels, codes }) {
  const zipped = Uint8Array.from(atob(codes), (letter) => letter.charCodeAt(0));
  const stream = new Blob([zipped]).stream().pipeThrough(new DecompressionStream("deflate"));
  return { levels, codes: new Uint16Array(await new Response(stream).arrayBuffer()) };
}

const EQUATOR_M = 40075017;
const fromMetres = ([x, y]) => L.CRS.EPSG3857.unproject(L.point(x, y));
const rgba = (hex) => [...[1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16)), 255];

// The legend's entry for a value: [highest or null, colour, label].
function entryOf(layer, value) {
  if (value === null) return undefined;
  return layer.legend.find(([top]) => (layer.categories ? top === value : value <= (top ?? value)));
}

// A ring or a line is a list of places in Web Mercator metres, and a shape is a list of those.
class Shape {
  constructor(parts) {
    this.parts = parts;
    this.box = L.bounds([]);
    for (const part of parts) for (const place of part) this.box.extend(place);
  }

  getLatLngs() {
    return this.parts.map((part) => part.map(({ x, y }) => fromMetres([x, y])));
  }

  // Leaves out the corners that lie within `gap` of the one before.
  path(gap = 0) {
    const path = new Path2D(), { x: west, y: south } = this.box.min;
    for (const part of this.parts) {
      let last = part[0];
      path.moveTo(last.x - west, last.y - south);
      for (const place of part) {
        if (Math.abs(place.x - last.x) + Math.abs(place.y - last.y) < gap) continue;
        path.lineTo((last = place).x - west, place.y - south);
      }
      path.closePath();
    }
    return path;
  }
}

function shapesOf({ steps, offsets }) {
  let x = 0, y = 0, items = [];
  for (let at = 0; at < steps.length; at += 2) {
    items.push(L.point((x += steps[at]), (y += steps[at + 1])));
  }
  for (const ends of offsets) items = ends.slice(1).map((end, at) => items.slice(ends[at], end));
  return items.map((item) => new Shape([item].flat(offsets.length - 1)));
}

// Tens of thousands of areas are too slow as Leaflet's polygons, so they are painted in tiles.
function areaLayer(map, shapes, colourOf) {
  const layer = L.gridLayer({ pane: "areas", maxZoom: 20 });
  layer.createTile = ({ x, y, z }) => {
    const canvas = Object.assign(make("canvas"), { width: 512, height: 512 });
    const corner = (at) => L.CRS.EPSG3857.project(map.unproject([256 * (x + at), 256 * (y + at)], z));
    const tile = L.bounds(corner(0), corner(1)), pixel = tile.getSize().x / 256;
    const context = canvas.getContext("2d"), scale = 2 / pixel;
    Object.assign(context, { strokeStyle: "#1d292599", lineWidth: 0.9 * pixel });
    shapes.forEach((shape, row) => {
      const { box } = shape;
      if (!box.isValid() || !box.intersects(tile)) return;
      const left = scale * (box.min.x - tile.min.x), foot = scale * (tile.max.y - box.min.y);
      const path = shape.path(1.5 * pixel), colour = colourOf(row);
      context.setTransform(scale, 0, 0, -scale, left, foot);
      if (colour) Object.assign(context, { fillStyle: colour }).fill(path, "evenodd");
      if (box.max.x - box.min.x > 10 * pixel) context.stroke(path); // else it would hide the colour
    });
    return canvas;
  };
  return layer.addTo(map);
}

const scratch = make("canvas").getContext("2d");

// The row of the area at a place, or -1.
function areaAt(shapes, latlng) {
  const place = L.CRS.EPSG3857.project(latlng);
  return shapes.findIndex((shape) => {
    if (!shape.box.isValid() || !shape.box.contains(place)) return false;
    const { x, y } = place.subtract(shape.box.min);
    return scratch.isPointInPath(shape.path(), x, y, "evenodd");
  });
}

// The model's grid on the map: where a cell is, and layers that are painted in cells.
class CellGrid {
  constructor(map, data) {
    Object.assign(this, { map, data });
  }

  cellAt(latlng) {
    const { x, y } = L.CRS.EPSG3857.project(latlng);
    const [[west, south], [east, north]] = this.data.box;
    const u = (x - west) / (east - west), v = (y - south) / (north - south);
    const sum = (axis) => this.data.terms.reduce((s, t) => s + t[axis] * u ** t[0] * v ** t[1], 0);
    return [sum(2), sum(3)];
  }

  valueAt({ levels, codes }, latlng) {
    const [columns, rows] = this.data.size, [column, row] = this.cellAt(latlng).map(Math.floor);
    const inside = column >= 0 && column < columns && row >= 0 && row < rows;
    return inside ? levels[codes[row * columns + column]] : null;
  }

  // A canvas with a pixel for each cell.
  picture({ levels, codes }, colourOf) {
    const [width, height] = this.data.size, image = new ImageData(width, height);
    const colours = levels.map((level) => (level !== null && colourOf(level)) || [0, 0, 0, 0]);
    const palette = new Uint32Array(new Uint8Array(colours.flat()).buffer);
    new Uint32Array(image.data.buffer).set(Uint32Array.from(codes, (code) => palette[code]));
    const canvas = Object.assign(make("canvas"), { width, height });
    canvas.getContext("2d").putImageData(image, 0, 0);
    return canvas;
  }

  // `paint(context, pixel)` draws in cells, of which `pixel` is a screen pixel's size.
  layer(paint, pane) {
    const layer = L.gridLayer({ pane, maxZoom: 20, bounds: this.data.box.map(fromMetres) });
    layer.createTile = ({ x, y, z }) => {
      const canvas = Object.assign(make("canvas"), { width: 512, height: 512 });
      const cell = (dx, dy) => this.cellAt(this.map.unproject([256 * (x + dx), 256 * (y + dy)], z));
      const [origin, right, down] = [cell(0, 0), cell(1, 0), cell(0, 1)];
      const step = (to) => [(to[0] - origin[0]) / 512, (to[1] - origin[1]) / 512];
      const context = canvas.getContext("2d");
      context.setTransform(new DOMMatrix([...step(right), ...step(down), ...origin]).inverse());
      Object.assign(context, { imageSmoothingEnabled: false, lineCap: "round" });
      paint(context, 2 * Math.hypot(...step(right)));
      return canvas;
    };
    return layer.addTo(this.map);
  }
}

// Where else a prominent label may stand inside its area, in pixels from the centre.
const LABEL_SHIFTS = [4, 8, 13].flatMap((d) => [[0, d], [0, -d], [d, 0], [-d, 0], [d, d], [-d, d], [d, -d], [-d, -d]]);

// Names the areas in view as far as there is room: the prominent ones first, then by their order.
function labelAreas(map, areas, shapes) {
  const labels = L.layerGroup().addTo(map), centres = areas.centres.map(fromMetres);
  const prominent = new Set(areas.prominent), rows = new Set([...prominent, ...centres.keys()]);
  const place = () => {
    labels.clearLayers();
    const view = map.getBounds(), taken = [];
    for (const row of rows) {
      if (taken.length >= 150) break;
      if (!view.contains(centres[row])) continue;
      const text = areas.shortLabels[row] ?? areas.labels[row];
      const width = (shapes[row].box.getSize().x * 256 * 2 ** map.getZoom()) / EQUATOR_M;
      if (width < 16 && row >= 10 && !prominent.has(row)) continue;
      const half = [4 * text.length + 1, 6], roomAt = (at) => L.bounds(at.subtract(half), at.add(half));
      const isFree = (at) => !taken.some((other) => other.intersects(roomAt(at)));
      const isInside = (at) => areaAt([shapes[row]], map.unproject(at)) === 0;
      const centre = map.project(centres[row]);
      const others = prominent.has(row) ? LABEL_SHIFTS.map((shift) => centre.add(shift)).filter(isInside) : [];
      const at = [centre, ...others].find(isFree);
      if (!at) continue;
      taken.push(roomAt(at));
      const className = prominent.has(row) ? "label prominent" : "label";
      const icon = L.divIcon({ html: make("span", "", text), className, iconSize: [0, 0] });
      labels.addLayer(L.marker(map.unproject(at), { icon, interactive: false, keyboard: false }));
    }
  };
  map.on("moveend", place);
  place();
}

// Returns the view, whose parts are set below. Its map fires "solute" when the reader chooses one,
// "area" with a `row` when one is clicked, and "chosen" when `view.chosen` is another row or -1.
function gridnutMap(element, data, { popups = true } = {}) {
  const frame = make("div", "frame"), bar = make("div", "bar"), legend = make("ul", "key");
  const readout = make("div", "readout");
  element.classList.add("gridnut-map");
  element.append(bar, frame, legend);
  const map = L.map(frame, { preferCanvas: true, zoomSnap: 0.1, maxZoom: 19, fadeAnimation: false });
  // The whole catchment stays in view whatever the frame's size, until the reader moves the map.
  const whole = L.latLngBounds(data.box.map(fromMetres)), atOnce = { animate: false, padding: [14, 14] };
  let isWhole;
  function showWhole() {
    map.invalidateSize({ pan: false });
    map.fitBounds(whole, atOnce);
    isWhole = true;
  }
  showWhole();
  map.on("movestart", () => (isWhole = false));
  const sizes = new ResizeObserver(() => frame.clientWidth && (isWhole ? showWhole() : map.invalidateSize()));
  sizes.observe(frame);
  map.on("unload", () => sizes.disconnect());
  addNavigation(map, showWhole);
  frame.append(readout);
  map.attributionControl.setPrefix("Leaflet");
  L.control.scale({ imperial: false }).addTo(map);
  for (const [pane, zIndex] of [["cells", 300], ["areas", 320], ["relief", 340]]) {
    Object.assign(map.createPane(pane).style, { zIndex, pointerEvents: "none" });
  }

  const grid = new CellGrid(map, data), pictures = {};
  const paths = { border: new Path2D(data.border), water: new Path2D(data.waterLines) };
  let layer, values, lineRow = -1;
  const draw = (context, name) => pictures[name] && context.drawImage(pictures[name], 0, 0);
  const stroke = (context, path, strokeStyle, lineWidth) =>
    path && Object.assign(context, { strokeStyle, lineWidth }).stroke(path);
  const below = grid.layer((context) => {
    draw(context, "land");
    draw(context, "layer");
  }, "cells");
  const above = grid.layer((context, pixel) => {
    draw(context, "water");
    context.imageSmoothingEnabled = true;
    context.globalAlpha = layer?.areas ? 0.5 : 1; // so that an area reads as one colour
    draw(context, "relief");
    context.globalAlpha = 1;
    stroke(context, paths.water, data.waterColour, Math.min(0.4, 2.5 * pixel));
    stroke(context, paths.border, "#56635d", pixel);
    stroke(context, paths.outline, "#1d2925", 2.2 * pixel);
  }, "relief");

  const solutes = [...new Set(data.layers.map((each) => each.solute).filter(Boolean))];
  const view = { map, areas: data.areas ? shapesOf(data.areas) : [], solute: data.layers[0].solute || solutes[0] };
  const isShown = (each) => !each.solute || each.solute === view.solute;
  Object.assign(view, { isShown, showWhole, chosen: -1 });

  function details(features, row) {
    const lines = features.columns.filter(isShown).map((column) =>
      make("div", "fact", make("span", "", column.heading), make("b", "", column.texts[row])));
    const title = make("b", "", `${features.noun} ${features.labels[row]}`);
    return make("div", "", title, ...lines, make("div", "", features.notes?.[row] ?? ""));
  }

  // The outline, the popup and the table all follow this one choice.
  const markStyle = { color: "#0b6cff", fill: false, interactive: false };
  const marked = L.polygon([], { ...markStyle, renderer: L.svg({ pane: "shadowPane" }) }).addTo(map);
  const popup = L.popup({ maxWidth: 240 });
  function pick(features, row, latlng) {
    view.chosen = features === data.areas ? row : -1;
    marked.setLatLngs(view.areas[view.chosen]?.getLatLngs() ?? []);
    if (row >= 0) popup.setLatLng(latlng).setContent(() => details(features, row)).openOn(map);
    map.fire("chosen");
  }

  const areaValue = (row) => (layer?.areas && row >= 0 ? values.levels[values.codes[row]] : null);
  const areas = areaLayer(map, view.areas, (row) => entryOf(layer, areaValue(row))?.[1]);
  if (data.areas) labelAreas(map, data.areas, view.areas);
  for (const [row, shape] of (data.lines ? shapesOf(data.lines) : []).entries()) {
    const line = L.polyline(shape.getLatLngs(), { color: "#1b62a5", weight: 2.5 }).addTo(map);
    line.on({ mouseover: () => (lineRow = row), mouseout: () => (lineRow = -1) });
  }
  if (data.outlet) {
    const icon = L.divIcon({ html: make("span", "", "Outlet"), className: "outlet" });
    L.marker(fromMetres(data.outlet), { icon, interactive: false, keyboard: false }).addTo(map);
  }

  async function show(chosen) {
    const unpacked = await unpack(chosen.cells ?? chosen.areas);
    if (chosen !== inMenu()) return;
    [layer, values] = [chosen, unpacked];
    readout.replaceChildren();
    const colourOf = (value) => entryOf(layer, value)?.[1];
    pictures.layer = layer.cells && grid.picture(values, (v) => colourOf(v) && rgba(colourOf(v)));
    paths.outline = new Path2D(layer.outline);
    const item = (className, color, label) => {
      const swatch = make("i", className);
      swatch.style.color = color;
      return make("li", "", swatch, label);
    };
    legend.replaceChildren(
      make("li", "heading", make("b", "", layer.title), " ", layer.unit),
      ...layer.legend.map(([, colour, label]) => item("", colour, label)),
      ...(layer.blankLabel ? [item("blank", "#fbfcf9", layer.blankLabel)] : []),
      item("line", data.waterColour, "Streams and ditches"),
      ...(layer.outline ? [item("outline", "", layer.outlineLabel)] : []),
    );
    [below, areas, above].forEach((each) => each.redraw());
  }

  map.on("mouseout", () => readout.replaceChildren());
  map.on("mousemove click", ({ latlng, type }) => {
    if (!layer) return;
    const areaRow = areaAt(view.areas, latlng);
    const [features, row] = lineRow >= 0 ? [data.lines, lineRow] : [data.areas, areaRow];
    const value = layer.cells ? grid.valueAt(values, latlng) : areaValue(areaRow);
    const text = layer.categories ? entryOf(layer, value)?.[2] : value !== null && `${value} ${layer.unit}`;
    const name = row >= 0 && `${features.noun} ${features.labels[row]}`;
    readout.textContent = [name, lineRow < 0 && text].filter(Boolean).join(": ");
    if (type !== "click") return;
    if (popups) pick(features, row, latlng);
    if (features === data.areas && row >= 0) map.fire("area", { row });
  });

  const menu = Object.assign(make("select"), { ariaLabel: "Layer of the map" });
  const inMenu = () => data.layers.filter(isShown)[menu.selectedIndex];
  const buttons = solutes.map((name) => {
    return Object.assign(make("button", "", name), { onclick: () => choose(name) });
  });
  function choose(solute) {
    const before = inMenu();
    view.solute = solute;
    // A layer without a solute stays. Any other gives way to the one in its place in the menu.
    const same = data.layers.filter(isShown).indexOf(before), place = same < 0 ? Math.max(menu.selectedIndex, 0) : same;
    buttons.forEach((button, at) => (button.ariaPressed = solutes[at] === solute));
    menu.replaceChildren(...data.layers.filter(isShown).map((each) => make("option", "", each.title)));
    menu.selectedIndex = Math.min(place, menu.length - 1);
    popup.update();
    map.fire("solute");
    return show(inMenu());
  }
  menu.onchange = () => show(inMenu());

  view.showLayer = (title) => {
    menu.selectedIndex = data.layers.filter(isShown).findIndex((each) => each.title === title);
    return show(inMenu());
  };

  const online = Object.assign(make("input"), { type: "checkbox" });
  let removeBaseMaps;
  online.onchange = () => {
    removeBaseMaps = online.checked ? addBaseMaps(map, data.baseMaps) : removeBaseMaps();
    element.classList.toggle("over-tiles", online.checked);
  };
  const onlineLabel = make("label", "", online, "Web map");
  onlineLabel.title = "Loads a topographic map of this area from the internet";
  bar.append(make("span", "solutes", ...buttons), menu, onlineLabel);

  // Chooses an area and zooms to it. A small one is shown with its surroundings.
  view.visit = (row) => {
    const { box } = view.areas[row], maxZoom = Math.max(16, map.getBoundsZoom(whole));
    if (box.isValid()) map.fitBounds([box.min, box.max].map(({ x, y }) => fromMetres([x, y])), { ...atOnce, maxZoom });
    readout.replaceChildren();
    pick(data.areas, row, box.isValid() ? fromMetres(data.areas.centres[row]) : map.getCenter());
  };
  // Returns a function that brings the present view back.
  view.remember = () => {
    const [centre, zoom, wasOpen] = [map.getCenter(), map.getZoom(), popup.isOpen()];
    const wasWhole = isWhole;
    return () => {
      wasWhole ? showWhole() : map.invalidateSize().setView(centre, zoom, atOnce);
      if (wasOpen) popup.openOn(map);
    };
  };
  view.ready = (async () => {
    pictures.land = grid.picture(await unpack(data.land), () => rgba("#fbfcf9"));
    pictures.water = grid.picture(await unpack(data.water), () => rgba(data.waterColour));
    if (data.relief) pictures.relief = grid.picture(await unpack(data.relief), (v) => [20, 30, 40, 62 * v]);
    await choose(view.solute);
    element.dataset.ready = "";
  })();
  return view;
}
