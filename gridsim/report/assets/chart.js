const LINE_COLOURS = ["#0072b2", "#d55e00"];
const RULE = "#e3e7eb";

// A time with a fraction stands for the middle of a month.
function monthOf(time, month = "long") {
  return new Date(2000, Math.floor((time % 1) * 12)).toLocaleString("en", { month });
}

// A chart is drawn at its size on the screen, so that its text stays legible on a narrow one.
const redrawing = new ResizeObserver((changes) => changes.forEach(({ target }) => target.redraw()));

// `plot` has x, lines [{name, values}], units, and an axis: "year", "month", or "number" with its `across` units.
// Its scale takes in the lines and the values in `include`. `band` is shaded, and `marks` are dashed.
function drawChart(chart, plot) {
  chart.redraw = () => chart.clientWidth && paintChart(chart, plot);
  chart.redraw();
  redrawing.observe(chart);
}

// A chart with a caption, whose button downloads it in the columns of summary.csv. `about` has its area, group and variable.
function drawFigure(id, caption, plot, about) {
  const name = withUnits(caption, plot.units);
  byId(`${id}-name`).textContent = name;
  drawChart(byId(id), plot);
  const monthly = plot.axis === "month";
  const when = (time) => (monthly ? [Math.floor(time), Math.ceil((time % 1) * 12)] : [time]);
  byId(`${id}-download`).onclick = () => download(name, [
    ["area", "year", ...(monthly ? ["month"] : []), "group", "variable", ...plot.lines.map((line) => line.name), "units"],
    ...plot.x.map((time, i) => [about.area, ...when(time), about.group, about.variable, ...plot.lines.map((line) => line.values[i]), plot.plainUnits]),
  ]);
}

function paintChart(chart, { x: places, lines, units, axis, across = "", include = [0], band, marks = [] }) {
  chart.replaceChildren();
  const known = [...lines.flatMap((line) => line.values), ...include].filter(Number.isFinite);
  let [low, high] = known.length ? [Math.min(...known), Math.max(...known)] : [0, 0];
  const margin = (high - low) * 0.08 || Math.abs(high) * 0.1 || 1;
  [low, high] = [low >= 0 ? Math.max(0, low - margin) : low - margin, high + margin];
  const ticks = roundTicks(low, high, 6).map((tick) => [tick, written(tick, 7)]);
  const [left, right] = [14 + 7.5 * Math.max(...ticks.map(([, text]) => text.length)), chart.clientWidth - 18];
  const [top, bottom] = [30, chart.clientHeight - 38];
  const [first, last] = axis === "month" ? [Math.floor(places[0]), Math.ceil(places.at(-1))] : [places[0], places.at(-1)];
  const span = last - first;
  const x = (place) => left + (right - left) * (span ? (place - first) / span : 0.5);
  const y = (value) => bottom - ((bottom - top) * (value - low)) / (high - low);
  const below = (text, place, row) => add(chart, "text", text, { x: x(place), y: bottom + 17 * row, "text-anchor": "middle" });

  if (band) add(chart, "rect", "", { x: x(band[0]) - 1, y: top, width: x(band[1]) - x(band[0]) + 2, height: bottom - top, fill: "#0072b222" });
  for (const [tick, text] of ticks) {
    add(chart, "path", "", { d: `M${left} ${y(tick)}H${right}`, stroke: tick ? RULE : "#a9afb7" });
    add(chart, "text", text, { x: left - 8, y: y(tick) + 4, "text-anchor": "end" });
  }
  const room = Math.max(2, (right - left) / 60);
  const lettered = axis === "month" && (right - left) / places.length > 11;
  for (const tick of span ? roundTicks(first, last, axis === "number" ? room : Math.min(span, room)) : places) {
    if (axis === "month") add(chart, "path", "", { d: `M${x(tick)} ${top}V${bottom}`, stroke: RULE });
    if (axis !== "month") below(axis === "year" ? tick : written(tick, 6), tick, 1);
    else if (tick < last) below(tick, tick + 0.5, lettered ? 2 : 1);
  }
  if (lettered) places.forEach((time) => below(monthOf(time, "narrow"), time, 1));
  if (across) below(across, first + span / 2, 2);
  for (const mark of marks.filter((one) => one >= first && one <= last)) {
    add(chart, "path", "", { d: `M${x(mark)} ${top}V${bottom}`, stroke: LINE_COLOURS[1], "stroke-dasharray": "4 3" });
  }
  const key = add(chart, "text", units, { x: 0, y: 16 });
  lines.forEach(({ name, values }, index) => {
    const colour = LINE_COLOURS[index];
    const steps = values.map((value, i) => (Number.isFinite(value) ? `${Number.isFinite(values[i - 1]) ? "L" : "M"}${x(places[i])} ${y(value)}` : ""));
    add(chart, "path", "", { d: steps.join(""), fill: "none", stroke: colour, "stroke-width": 2 });
    values.forEach((value, i) => {
      if (Number.isFinite(value) && axis !== "number" && places.length <= 60) add(chart, "circle", "", { cx: x(places[i]), cy: y(value), r: 2.5, fill: colour });
    });
    if (lines.length > 1) add(key, "tspan", `● ${name}`, { dx: 16 }).style.fill = colour;
  });

  function tell(i, clientX, clientY, spoken) {
    const values = lines.map((line) => `${lines.length > 1 ? line.name : ""} ${written(line.values[i])} ${units}`.trim());
    const place = { year: places[i], month: `${monthOf(places[i])} ${Math.floor(places[i])}`, number: `${written(places[i])} ${across}` };
    showTip(clientX, clientY, values.join(", "), place[axis], spoken);
  }
  let pointed = places.length;
  chart.onpointerleave = hidePointerTip;
  chart.onblur = hideSpokenTip;
  chart.onpointermove = chart.onpointerup = (event) => {
    const distances = places.map((place) => Math.abs(x(place) - event.clientX + chart.getBoundingClientRect().left));
    tell(distances.indexOf(Math.min(...distances)), event.clientX, event.clientY, false);
  };
  chart.onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step) return;
    event.preventDefault();
    pointed = clamp(pointed + step, 0, places.length - 1);
    const box = chart.getBoundingClientRect();
    tell(pointed, box.left + x(places[pointed]), box.top + y(lines[0].values[pointed] || low), true);
  };
}
