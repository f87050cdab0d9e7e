const MOST_ZOOM = 32;

// The part of a map that a canvas shows, moved by mouse, fingers and buttons. Places are in the map's own units.
// It calls `on.change()`, `on.point(place, event)` and `on.pick(place, event)`.
class Viewport {
  zoom = 1;
  corner = [0, 0];
  #pointers = new Map();
  #travel = 0;

  constructor(canvas, size, on) {
    Object.assign(this, { canvas, size, on });
    canvas.onpointerdown = (event) => {
      if (!this.#pointers.size) this.#travel = 0;
      this.#pointers.set(event.pointerId, this.#pixelOf(event));
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => (this.#pointers.has(event.pointerId) ? this.#drag(event) : on.point(this.#placeOf(event), event));
    canvas.onpointerup = (event) => {
      if (this.#pointers.delete(event.pointerId) && this.#travel < 6 && event.button === 0) on.pick(this.#placeOf(event), event);
    };
    canvas.onpointercancel = (event) => this.#pointers.delete(event.pointerId);
    canvas.ondblclick = (event) => this.zoomBy(event.shiftKey ? 0.5 : 2, this.#placeOf(event));
    // The wheel scrolls the page past the map, unless the map has been clicked or Ctrl is held.
    canvas.onwheel = (event) => {
      if (!(event.ctrlKey || event.metaKey || document.activeElement === canvas)) return;
      if (!event.ctrlKey && event.deltaY > 0 && this.zoom === 1) return;
      event.preventDefault();
      this.zoomBy(2 ** -clamp(event.deltaY / (event.deltaMode ? 6 : 200), -1, 1), this.#placeOf(event));
    };
    new ResizeObserver(() => on.change()).observe(canvas);
  }

  // Screen pixels to a unit of the map.
  get scale() {
    return (this.zoom * this.canvas.clientWidth) / this.size[0];
  }

  get centre() {
    return this.corner.map((start, i) => start + this.size[i] / this.zoom / 2);
  }

  pixel(place) {
    return place.map((one, i) => (one - this.corner[i]) * this.scale);
  }

  zoomBy(factor, about = this.centre) {
    const before = this.zoom;
    this.zoom = clamp(before * factor, 1, MOST_ZOOM);
    this.#moveTo(about.map((one, i) => one - ((one - this.corner[i]) * before) / this.zoom));
  }

  // Pan no more than brings a place well into view.
  reveal(place) {
    this.#moveTo(this.corner.map((start, i) => clamp(start, place[i] - (0.9 * this.size[i]) / this.zoom, place[i] - (0.1 * this.size[i]) / this.zoom)));
  }

  #moveTo(corner) {
    this.corner = corner.map((start, i) => clamp(start, 0, this.size[i] * (1 - 1 / this.zoom)));
    this.canvas.dataset.zoom = this.zoom;
    this.canvas.style.touchAction = this.zoom > 1 ? "none" : "pan-y";
    this.on.change();
  }

  #pixelOf(event) {
    const box = this.canvas.getBoundingClientRect();
    return [event.clientX - box.left, event.clientY - box.top];
  }

  #placeAt(pixel) {
    return pixel.map((one, i) => this.corner[i] + one / this.scale);
  }

  #placeOf(event) {
    return this.#placeAt(this.#pixelOf(event));
  }

  #drag(event) {
    const [from, to] = [this.#pointers.get(event.pointerId), this.#pixelOf(event)];
    const other = [...this.#pointers.values()].find((pixel) => pixel !== from);
    const apart = (one, two) => Math.hypot(one[0] - two[0], one[1] - two[1]);
    this.#pointers.set(event.pointerId, to);
    this.#travel += apart(from, to);
    hideTip();
    if (other) this.zoomBy(apart(to, other) / (apart(from, other) || 1), this.#placeAt(other));
    else this.#moveTo(this.corner.map((start, i) => start - (to[i] - from[i]) / this.scale));
  }
}
