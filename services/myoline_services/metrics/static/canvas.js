// What every plot shares.

const style = getComputedStyle(document.documentElement);
export const colours = Object.fromEntries(
  ["input", "cleaned", "brake", "pedal", "unknown", "gap", "line", "dim"].map((name) => [
    name,
    style.getPropertyValue(`--${name}`).trim(),
  ]),
);

/** Clear a canvas, and return a pen that draws in CSS pixels, with the size. */
export function begin(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.lineJoin = "bevel";
  return { pen, width, height };
}

/** A line through the points, with a wash of its colour down to `floor`. */
export function area(pen, points, floor, colour) {
  if (!points.length) return;
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  Object.assign(pen, { strokeStyle: colour, fillStyle: `${colour}26`, lineWidth: 1.25 });
  pen.stroke();
  pen.lineTo(points.at(-1)[0], floor);
  pen.lineTo(points[0][0], floor);
  pen.fill();
}

/** A range of values along the width of a plot. Each of `shifts` is a value, and what labels add from there on. */
export class Axis {
  constructor(from, to, step, unit, shifts = [[0, 0]]) {
    Object.assign(this, { from, to, step, unit, shifts });
  }

  x(value, width) {
    return ((value - this.from) / (this.to - this.from)) * width;
  }

  /** What a label at this value reads. */
  reading(value) {
    return value + (this.shifts.findLast(([from]) => from < value) ?? this.shifts[0])[1];
  }

  /** Each a value and its label. */
  *ticks(width) {
    const step = this.step * Math.ceil(36 / Math.max(1, this.x(this.from + this.step, width)));
    for (const [i, [from, shift]] of this.shifts.entries()) {
      const to = Math.min(this.to, this.shifts[i + 1]?.[0] ?? Infinity);
      const first = Math.ceil((Math.max(from, this.from) + shift) / step - 1e-3);
      for (let label = first * step; label - shift < to; label += step) yield [label - shift, label];
    }
  }

  grid({ pen, width, height }) {
    pen.fillStyle = `${colours.line}90`;
    for (const [value] of this.ticks(width)) pen.fillRect(this.x(value, width), 0, 1, height);
  }

  label(canvas) {
    const { pen, width } = begin(canvas);
    Object.assign(pen, { fillStyle: colours.dim, font: `10.5px ${getComputedStyle(canvas).fontFamily}` });
    pen.textAlign = "right";
    pen.fillText(this.unit, width, 15);
    pen.textAlign = "center";
    let free = 10;
    for (const [value, label] of this.ticks(width)) {
      const x = this.x(value, width);
      if (x < free || x > width - 30) continue;
      pen.fillText(+label.toFixed(2), x, 15);
      free = x + 24;
    }
  }
}
