// What every plot shares.

const style = getComputedStyle(document.documentElement);
export const colours = Object.fromEntries(
  ["input", "cleaned", "brake", "pedal", "unknown", "line", "dim"].map((name) => [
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

/** A range of values along the width of a plot. Its labels read `shift` more than its values. */
export class Axis {
  constructor(from, to, step, unit, shift = 0) {
    Object.assign(this, { from, to, step, unit, shift });
  }

  x(value, width) {
    return ((value - this.from) / (this.to - this.from)) * width;
  }

  *ticks(width) {
    const step = this.step * Math.ceil(36 / Math.max(1, this.x(this.from + this.step, width)));
    const first = Math.ceil((Math.max(0, this.from) + this.shift) / step);
    for (let value = first * step - this.shift; value <= this.to; value += step) yield value;
  }

  grid({ pen, width, height }) {
    pen.fillStyle = `${colours.line}90`;
    for (const value of this.ticks(width)) pen.fillRect(this.x(value, width), 0, 1, height);
  }

  label(canvas) {
    const { pen, width } = begin(canvas);
    Object.assign(pen, { fillStyle: colours.dim, font: `10.5px ${getComputedStyle(canvas).fontFamily}` });
    pen.textAlign = "right";
    pen.fillText(this.unit, width, 15);
    pen.textAlign = "center";
    for (const value of this.ticks(width)) {
      const x = this.x(value, width);
      if (x > 10 && x < width - 30) pen.fillText(Math.round(value + this.shift), x, 15);
    }
  }
}
