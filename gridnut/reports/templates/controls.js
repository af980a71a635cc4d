// The controls that every Leaflet map has: in a report, in the explorer and in folium.

// Adds a button that calls `showWhole`. The wheel then scrolls the page, and zooms only with Ctrl.
function addNavigation(map, showWhole) {
  const title = "Show the whole catchment";
  const button = Object.assign(document.createElement("a"), { href: "#", title, ariaLabel: title });
  Object.assign(button, { role: "button", className: "whole", textContent: "⌂" }).style.fontSize = "20px";
  L.DomEvent.disableClickPropagation(button).on(button, "click", (event) => {
    L.DomEvent.stop(event);
    showWhole();
  });
  map.zoomControl.getContainer().append(button);
  // Leaflet's own focusing scrolls a half-hidden map into view, and the click lands elsewhere.
  map.getContainer().addEventListener("pointerdown", () => map.getContainer().focus({ preventScroll: true }));
  const leaveToPage = (event) => event.ctrlKey || event.metaKey || event.stopImmediatePropagation();
  map.getContainer().addEventListener("wheel", leaveToPage, { capture: true });
}

// Shows the first base map, with a menu of them all. Returns a function that takes them away.
function addBaseMaps(map, baseMaps) {
  const layerOf = ({ url, attribution }) => L.tileLayer(url, { attribution, maxNativeZoom: 17, maxZoom: 20 });
  const layers = Object.fromEntries(baseMaps.map((each) => [each.name, layerOf(each)]));
  const menu = L.control.layers(layers, {}, { collapsed: false, position: "bottomright" }).addTo(map);
  layers[baseMaps[0].name].addTo(map);
  return () => [menu, ...Object.values(layers)].forEach((each) => each.remove());
}
