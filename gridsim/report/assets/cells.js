// The reverse of `pack` in map_data.py.
async function unpack(text, cells) {
  const packed = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const stream = new Response(packed).body.pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const count = bytes.length / 3;
  const codes = new Int32Array(count);
  for (let i = 0; i < count; i++) {
    const step = bytes[i] | (bytes[count + i] << 8) | (bytes[2 * count + i] << 16);
    codes[i] = ((step >>> 1) ^ -(step & 1)) + (i >= cells ? codes[i - cells] : i ? codes[i - 1] : 0);
  }
  return codes;
}

// The reverse of `significant`.
function valueOf(code) {
  if (code === 1000000) return NaN;
  const size = Math.abs(code);
  return Math.sign(code) * ((size % 9000) + 1000) * 10 ** (Math.floor(size / 9000) - 43);
}

// A set of areas, ready to draw. `at` gives the number of the area at a place, or -1.
function areasOf({ name, names, paths, borders, labels }) {
  const outlines = paths.map((path) => new Path2D(path));
  const probe = document.createElement("canvas").getContext("2d");
  const at = (place) => outlines.findIndex((outline) => probe.isPointInPath(outline, ...place));
  return { name, names, outlines, labels, at, borders: new Path2D(borders) };
}

// Where a map's values lie: in the wet cells of a raster, or else in the zones.
async function cellsOf(map, { names, outlines: zones, at: zoneAt }) {
  if (!map.raster) {
    return {
      count: zones.length,
      step: map.size[0] / 100,
      at(place) {
        const zone = zoneAt(place);
        return zone < 0 ? null : { cell: zone, name: `zone ${names[zone]}`, outline: zones[zone] };
      },
      painter: (colourOf) => (pen) => zones.forEach((zone, cell) => {
        if (!colourOf(cell)) return;
        pen.fillStyle = `rgb(${colourOf(cell)})`;
        pen.fill(zone);
      }),
    };
  }

  const { shape: [rows, columns], frame, wet, hundredths } = map.raster;
  const side = frame[2] / columns;
  let count = 0;
  const cellAt = (await unpack(wet, Infinity)).map((one) => (one ? count++ : -1));
  const [longitudes, latitudes] = await Promise.all(hundredths.map((text) => unpack(text, Infinity)));
  const angle = (value, sides) => `${(Math.abs(value) / 100).toFixed(2)}°${sides[Number(value >= 0)]}`;
  return {
    count,
    step: side,
    at(place) {
      const [column, row] = place.map((one, i) => Math.floor((one - frame[i]) / side));
      const [zone, cell] = [zoneAt(place), cellAt[row * columns + column]];
      if (zone < 0 || !(cell >= 0)) return null;
      const outline = new Path2D(`M${frame[0] + column * side} ${frame[1] + row * side}h${side}v${side}h${-side}z`);
      return { cell, outline, name: `${angle(latitudes[cell], "SN")} ${angle(longitudes[cell], "WE")}` };
    },
    painter(colourOf) {
      const image = new ImageData(columns, rows);
      cellAt.forEach((cell, pixel) => {
        const colour = cell >= 0 && colourOf(cell);
        if (colour) image.data.set([...colour, 255], 4 * pixel);
      });
      const sheet = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
      sheet.getContext("2d").putImageData(image, 0, 0);
      return (pen) => {
        pen.imageSmoothingEnabled = false;
        pen.drawImage(sheet, ...frame);
      };
    },
  };
}
