const FRAME_MILLISECONDS = 450;

// The middle of a frame's time: a year is a whole number, and a month has a fraction.
const middle = (at) => (at % 1 ? at : at + 0.5);
const indexOfMost = (values) => values.indexOf(Math.max(...values));
const nearestFrame = (view, time) => indexOfMost(view.at.map((at) => -Math.abs(middle(at) - time)));

// Of a group's layers, such as its ages, the first that has much to show.
function layerWithFish(layers) {
  const sizes = layers.map((layer) => Math.max(...layer.sizes));
  return layers[sizes.findIndex((size) => size >= Math.max(...sizes) / 2)];
}

// The frame nearest a time; but if the layer is next to empty then, the fullest month of that year.
function frameWithFish(view, layer, time) {
  const frame = nearestFrame(view, time);
  const sizes = layer.sizes.map((size, i) => (Math.floor(view.at[i]) === Math.floor(view.at[frame]) ? size : 0));
  return view.fromZero && sizes[frame] < Math.max(...sizes) / 100 ? indexOfMost(sizes) : frame;
}

async function startMap(map) {
  const [canvas, layerMenu, groupMenu, slider, play] = ["map", "map-layer", "map-group", "map-time", "map-play"].map(byId);
  byId("map-frame").style.setProperty("--aspect", map.size[0] / map.size[1]);
  byId("map-frame").classList.toggle("tall", map.size[0] < 0.7 * map.size[1]);
  canvas.style.aspectRatio = map.size.join("/");
  const sets = map.sets.map(areasOf);
  const zones = sets.find((set) => set.name === "zones");
  const areas = () => sets.find((set) => set.name === areaSets.current.name) ?? zones;
  const cells = await cellsOf(map, zones);
  const drawMap = mapDrawer(map, canvas);
  // What the reader asked for last. It outlasts a layer that lacks it, such as the depth.
  const wanted = { time: middle(map.views[0].at.at(-1)), group: DATA.lead };
  let shown, picked, pointed, cursor, playing, latest = 0;

  const valueAt = (cell, time) => valueOf(shown.codes[(time * cells.count + cell) % shown.codes.length]);
  const pointAt = (place, event) => point(place, event.clientX, event.clientY);
  const viewport = new Viewport(canvas, map.size, { change: draw, point: pointAt, pick: (place, event) => (pick(place), pointAt(place, event)) });

  function draw() {
    const outlines = [areas().outlines[areas().names.indexOf(byId("series-area").value)], picked && cells.at(picked).outline];
    if (shown && canvas.clientWidth) drawMap(viewport, shown.paint, areas(), outlines.filter(Boolean), cursor);
  }

  const areaAt = (place) => areas().names[areas().at(place)] ?? "outside";

  function placeName(place) {
    const area = areas() === zones ? `zone ${areaAt(place)}` : areaName(areaAt(place), areas());
    return [...new Set([area, cells.at(place).name])].join(" · ");
  }

  function point(place, x, y, spoken = false) {
    const found = shown && cells.at(place);
    if (!found) return hideTip();
    const value = valueAt(found.cell, shown.time);
    const when = shown.view.name === "depth" ? "" : ` · ${shown.view.times[shown.time]}`;
    showTip(x, y, Number.isNaN(value) ? "no value" : `${written(value)} ${shown.view.units}`, placeName(place) + when, spoken);
    pointed = { text: byId("tip-place").firstChild, again: () => point(place, x, y, spoken) };
  }

  function pick(place) {
    if (!shown) return;
    picked = place && cells.at(place) ? place : null;
    // An output that has no areas, or too many, leaves the series on the whole region.
    follow({ area: picked ? areaAt(picked) : "all" });
    draw();
    drawPlace();
  }

  // The series show what the map does.
  function follow(choice) {
    chooseSeries(choice);
    if (DATA.months) chooseMonths(DATA.months.name === areaSets.current.name ? choice : { ...choice, area: "all" });
  }

  function drawPlace() {
    byId("place-part").hidden = !picked;
    if (!picked) return;
    const [{ view, layer }, { cell }] = [shown, cells.at(picked)];
    const what = [inWords(view.name), layer.name].filter(Boolean).join(", ");
    const lines = [{ name: "value", values: view.times.map((_, time) => valueAt(cell, time)) }];
    const include = view.fromZero ? [0] : [layer.scale.low, layer.scale.high];
    const plot = { x: view.at, lines, units: view.units, plainUnits: view.plainUnits, axis: view.at[0] % 1 ? "month" : "year", include };
    const variable = view.name.includes(": change") ? `change in ${layer.variable}` : layer.variable;
    drawFigure("place", `${what}: ${placeName(picked)}`, plot, { area: placeName(picked), group: layer.group, variable });
  }

  async function update() {
    const view = map.views[layerMenu.selectedIndex];
    const layer = view.layers[groupMenu.selectedIndex];
    const [time, turn] = [Number(slider.value), ++latest];
    const codes = await (layer.codes ??= unpack(layer.values, cells.count));
    if (turn !== latest) return;
    const changed = shown?.layer !== layer;
    shown = { view, layer, codes, time };
    const values = Array.from({ length: cells.count }, (_, cell) => valueAt(cell, time));
    shown.paint = cells.painter((cell) => map.colours[layer.scale.colours][Math.round(255 * position(values[cell], layer.scale))]);
    if (changed) {
      follow({ variable: layer.variable, group: layer.group });
      chooseTable(layer.variable);
      drawLegend(map, view, layer.scale);
      drawPlace();
    }
    draw();
    const lacking = view.name !== "depth" && Math.floor(view.at[time]) !== Math.floor(wanted.time);
    const remarks = [lacking && `This layer has no map of ${Math.floor(wanted.time)} here.`, ...markClipping(map, view, layer.scale, values)];
    byId("legend-remark").textContent = remarks.filter(Boolean).join(" ");
    if (pointed?.text.isConnected && !byId("tip").hidden) pointed.again();
    byId("map-date").textContent = slider.ariaValueText = view.times[time];
    canvas.setAttribute("aria-label", [view.name, layer.name, view.times[time]].filter(Boolean).join(", "));
  }

  function chooseLayer() {
    const view = map.views[layerMenu.selectedIndex];
    const ofKind = (group) => view.layers.filter((layer) => layer.group === group);
    const layers = [ofKind(wanted.group), ofKind(DATA.lead), view.layers].find((some) => some.length);
    const kept = layers.find((layer) => layer.name === groupMenu.value && layer.sizes.some(Boolean));
    offer(groupMenu, view.layers.map((layer) => layer.name));
    groupMenu.selectedIndex = view.layers.indexOf(kept ?? layerWithFish(layers));
    slider.max = view.times.length - 1;
    slider.disabled = play.disabled = view.times.length === 1;
    setPlaying(false);
    return chooseFrame();
  }

  function chooseFrame() {
    const view = map.views[layerMenu.selectedIndex];
    slider.value = frameWithFish(view, view.layers[groupMenu.selectedIndex], wanted.time);
    return update();
  }

  function chooseTime() {
    wanted.time = middle(map.views[layerMenu.selectedIndex].at[slider.value]);
    update();
  }

  function setPlaying(on) {
    clearInterval(playing);
    const advance = () => {
      slider.value = slider.value === slider.max ? 0 : Number(slider.value) + 1;
      if (slider.value === slider.max) setPlaying(false);
      chooseTime();
    };
    playing = on && setInterval(advance, FRAME_MILLISECONDS * (slider.max > 40 ? 0.5 : 1));
    play.textContent = on ? "Pause" : "Play";
    if (on) advance();
  }

  function pressed(event) {
    const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
    const factor = { "+": 2, "=": 2, "-": 0.5, 0: 0 }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(way || factor !== undefined || event.key === "Enter")) return;
    event.preventDefault();
    cursor ??= viewport.centre;
    if (way) cursor = cursor.map((one, i) => clamp(one + way[i] * cells.step * (event.shiftKey ? 10 : 1), 0, map.size[i]));
    if (factor !== undefined) viewport.zoomBy(factor, cursor);
    if (event.key === "Enter") pick(cursor);
    viewport.reveal(cursor);
    const [box, [x, y]] = [canvas.getBoundingClientRect(), viewport.pixel(cursor)];
    point(cursor, box.left + x, box.top + y, true);
  }

  offer(layerMenu, map.views.map((view) => view.name), { label: inWords });
  layerMenu.onchange = chooseLayer;
  groupMenu.onchange = () => {
    wanted.group = map.views[layerMenu.selectedIndex].layers[groupMenu.selectedIndex].group;
    chooseFrame();
  };
  byId("series-area").addEventListener("change", draw);
  areaSets.followers.push(() => pick(picked));
  slider.oninput = () => (setPlaying(false), chooseTime());
  play.onclick = () => setPlaying(!playing);
  for (const [id, factor] of [["zoom-in", 2], ["zoom-out", 0.5], ["zoom-all", 0]]) byId(id).onclick = () => viewport.zoomBy(factor);
  canvas.onkeydown = pressed;
  canvas.onpointerleave = hidePointerTip;
  canvas.onblur = () => {
    cursor = null;
    hideSpokenTip();
    draw();
  };
  await chooseLayer();
}

startMap(DATA.map);
