const INK = "#1c2530";

// Where a value lies on a colour scale, from 0 to 1.
function position(value, scale) {
  const stretch = scale.log ? Math.log : (x) => x;
  return (stretch(clamp(value, scale.low, scale.high)) - stretch(scale.low)) / (stretch(scale.high) - stretch(scale.low));
}

// Returns a function that draws the map as a viewport shows it, with its values, its areas, the chosen outlines and a cursor.
function mapDrawer(map, canvas) {
  const pen = canvas.getContext("2d");
  const [land, water, graticule] = [map.land, map.water, map.graticule].map((path) => new Path2D(path));
  const contours = map.contours.map((line) => new Path2D(line.path));
  let scale, taken;

  function stroke(path, colour, pixels, dashes = []) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: pixels / scale, lineJoin: "round" });
    pen.setLineDash(dashes.map((dash) => dash / scale));
    pen.stroke(path);
  }

  function fill(path, colour) {
    pen.fillStyle = colour;
    pen.fill(path);
  }

  // Text is left out where it would leave the frame or cover other text.
  function write(text, x, y, align = "center") {
    Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle", strokeStyle: "#fff", lineWidth: 3, fillStyle: INK });
    const width = pen.measureText(text).width;
    const left = align === "center" ? x - width / 2 : x;
    if (left < 0 || left + width > canvas.clientWidth || y < 6 || y > canvas.clientHeight - 6) return false;
    if (taken.some(([start, end, at]) => left < end + 3 && left + width > start - 3 && Math.abs(y - at) < 12)) return false;
    taken.push([left, left + width, y]);
    pen.strokeText(text, left, y);
    pen.fillText(text, left, y);
    return true;
  }

  function drawSea(viewport, paint, { borders }, chosen) {
    scale = viewport.scale;
    pen.scale(scale, scale);
    pen.translate(-viewport.corner[0], -viewport.corner[1]);
    fill(land, map.paint.land);
    stroke(land, map.paint.coast, 0.5);
    fill(water, map.paint.missing);
    pen.save();
    pen.clip(water);
    paint(pen);
    pen.restore();
    stroke(borders, "#ffffff66", 2);
    contours.forEach((line, i) => stroke(line, "#7d7468", 0.7, i ? [3, 2] : []));
    stroke(borders, INK, 0.7);
    stroke(water, map.paint.coast, 0.5);
    stroke(graticule, "#5b667255", 0.5);
    for (const outline of chosen) [["#fff", 3], ["#d55e00", 1.5]].forEach((style) => stroke(outline, ...style));
  }

  function drawWords(viewport, { labels }, cursor) {
    [scale, taken] = [1, []];
    const [width, height] = [canvas.clientWidth, canvas.clientHeight];
    const most = (0.22 * width * map.km) / viewport.scale;
    const km = [5, 2, 1].map((digit) => digit * 10 ** Math.floor(Math.log10(most))).find((one) => one <= most);
    const length = (km / map.km) * viewport.scale;
    const left = map.barOnRight ? width - 15 - length : 50;
    [["#fff", 4], [INK, 2]].forEach((style) => stroke(new Path2D(`M${left} ${height - 24}h${length}`), ...style));
    write(`${written(km)} km`, left + length / 2, height - 34);
    for (const [name, centre, anchor] of labels) {
      const beside = anchor && viewport.zoom < 2;
      if (write(name, ...viewport.pixel(anchor && !beside ? anchor : centre)) && beside) {
        const to = viewport.pixel(anchor);
        const [start, end, at] = taken.at(-1);
        stroke(new Path2D(`M${clamp(to[0], start - 2, end + 2)} ${clamp(to[1], at - 7, at + 7)}L${to}`), INK, 0.7);
      }
    }
    if (viewport.zoom === 1) {
      for (const [at, name] of map.meridians) write(name, at * viewport.scale, height - 8);
      for (const [at, name] of map.parallels) write(name, 4, at * viewport.scale, "left");
    }
    if (cursor) [["#fff", 4], [INK, 1.5]].forEach((style) => stroke(new Path2D(`M${viewport.pixel(cursor)}m-9 0h18m-9 -9v18`), ...style));
  }

  return (viewport, paint, areas, chosen, cursor) => {
    const density = Math.max(2, devicePixelRatio);
    canvas.width = Math.round(canvas.clientWidth * density);
    canvas.height = Math.round(canvas.clientHeight * density);
    pen.fillStyle = map.paint.sea;
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.scale(density, density);
    pen.save();
    drawSea(viewport, paint, areas, chosen);
    pen.restore();
    drawWords(viewport, areas, cursor);
  };
}

// Mark each end of the legend that some of the values shown lie beyond, and say how far they go.
function markClipping(map, view, scale, values) {
  const known = values.filter(Number.isFinite);
  // Values have four digits, so one at the very end may have been rounded past it.
  const slack = (end) => 5e-4 * Math.abs(end);
  const ends = [
    ["below", known.filter((value) => value < scale.low - slack(scale.low) && (value || !scale.log)), scale.low, 0, "down to", Math.min],
    ["above", known.filter((value) => value > scale.high + slack(scale.high)), scale.high, 255, "up to", Math.max],
  ];
  const remarks = ends.map(([side, beyond, end, colour, reaching, furthest]) => {
    byId("legend-bar").style.setProperty(`--${side}`, beyond.length ? `rgb(${map.colours[scale.colours][colour]})` : "none");
    if (!beyond.length || (side === "below" && scale.log)) return "";
    const count = `${written(beyond.length)} of ${written(known.length)} ${map.raster ? "cells" : "boxes"}`;
    return `${count} ${side} ${written(end, 3)}, ${reaching} ${`${written(beyond.reduce((one, two) => furthest(one, two)))} ${view.units}`.trim()}.`;
  });
  if (!known.some(Boolean)) remarks.push(known.length ? "It is zero everywhere." : "It has no value anywhere.");
  return remarks;
}

function drawLegend(map, view, scale) {
  const stops = map.colours[scale.colours].filter((_, i) => i % 15 === 0).map((colour) => `rgb(${colour})`);
  byId("legend-bar").style.background = `linear-gradient(to right, ${stops})`;
  let ticks = roundTicks(scale.low, scale.high, 6);
  if (scale.log) {
    const first = Math.floor(Math.log10(scale.low));
    const factors = scale.high > 2000 * scale.low ? [1] : [1, 3];
    ticks = [0, 1, 2, 3, 4, 5].flatMap((i) => factors.map((factor) => factor * 10 ** (first + i)));
  }
  byId("legend-ticks").replaceChildren();
  for (const tick of ticks.filter((one) => one >= scale.low && one <= scale.high)) {
    add(byId("legend-ticks"), "span", written(tick, 6)).style.left = `${100 * position(tick, scale)}%`;
  }
  byId("legend-text").textContent = view.legend + (scale.log ? ", log scale" : "");
  const depths = map.contours.map((line, i) => `${line.name} (${i ? "dashed" : "solid"})`).join(" and ");
  byId("map-remark").textContent = [
    depths && `Depth contours: ${depths}.`,
    map.raster?.coarsened && `Values are means over squares of ${written(map.raster.km)} km; result.nc holds every cell.`,
    view.thinned && "Some years are left out here; gridsim map draws any of them.",
  ].filter(Boolean).join(" ");
}
