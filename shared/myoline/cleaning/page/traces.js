// The traces and their zoom. A place is a count of samples along the drawing (axis.py), and all channels share one view.
// A script before this one supplies the signal: packed.js in a report, and served.js in `myoline view`. It defines
// LANES, lanesOf, channelOf, points, finestIn and samplesAPoint.

const nTrials = data.stretches.at(-1)[4] + 1, FEWEST_POINTS = 24, DOT_PIXELS = 7;
const LABELS = nTrials > 1 && data.events.length ? 26 : 14, AXIS = 20, GUTTER = 66; // margins, in pixels
const byId = (id) => document.getElementById(id);
const traces = [...document.querySelectorAll(".trace")], charts = [...document.querySelectorAll(".chart")];
const near = new Set(), stale = new Set();
let view = [0, data.length], focus = null; // the place in view, if any, that zooming keeps where it is

const shownLanes = (svg) => lanesOf(svg).filter(([name]) => byId(`show-${name}`)?.checked ?? true);
const heightOf = (svg) => shownLanes(svg).reduce((sum, lane) => sum + lane[2], LABELS + AXIS);

function sizeOf(value, unit) {
  const volts = { V: 1, mV: 1e-3, uV: 1e-6, "\u00b5V": 1e-6, nV: 1e-9 }[unit];
  if (typeof volts !== "number") return `${figure(value, value)} ${unit}`;
  const [size, name] = [[1, "V"], [1e-3, "mV"]].find(([least]) => value * volts > 0.99 * least) ?? [1e-6, "\u00b5V"];
  return `${figure((value * volts) / size, (value * volts) / size)} ${name}`;
}

function drawTrace(svg) {
  const height = heightOf(svg), lanes = lanesOf(svg), width = begin(svg, height, 860) - GUTTER, channel = channelOf(svg);
  const x = (place) => ((place - view[0]) / (view[1] - view[0])) * width, bottom = height - AXIS;
  const plot = add(svg, "svg", { width, height });
  const boxes = (bounds, top, stop, least = 0.6) => {
    let path = "";
    for (let i = 0; i < bounds.length; i += 2) {
      const from = Math.max(x(bounds[i]), -1), to = Math.min(x(bounds[i + 1]), width + 1);
      if (to >= 0 && from < width) path += `M${from.toFixed(1)} ${top}h${Math.max(to - from, least).toFixed(1)}V${stop}H${from.toFixed(1)}Z`;
    }
    return path;
  };
  const all = lanes.map((_, lane) => points(channel, lane, width)), { places, lows, size } = all[0];
  const missing = [];
  places.forEach((place, i) => {
    if (!Number.isNaN(lows[i])) return;
    if (i && Number.isNaN(lows[i - 1])) missing.pop();
    else missing.push(place - size / 2);
    missing.push(place + size / 2);
  });
  add(plot, "path", { class: "missing", d: boxes(missing, LABELS, bottom) });
  for (const [kind, bounds] of Object.entries(channel.shaded)) add(plot, "path", { class: `area ${kind}`, d: boxes(bounds, LABELS, bottom) });
  for (const [kind, bounds] of Object.entries(channel.underlined)) add(plot, "path", { class: `area ${kind}`, d: boxes(bounds, bottom - 4, bottom, 2) });
  drawAxis(plot, x, width, bottom);
  const ranges = all.map((lane) => extent(lane.lows, lane.highs));
  const sizes = shownLanes(svg).map((lane) => ranges[lanes.indexOf(lane)]).map(([low, high]) => high - low);
  const widest = byId("same-scale")?.checked ? Math.max(0, ...sizes) : 0;
  let top = LABELS;
  for (const lane of shownLanes(svg)) {
    const [name, title, laneHeight, fixedRange] = lane, number = lanes.indexOf(lane), [low, high] = fixedRange ?? ranges[number];
    const room = laneHeight - 8, middle = top + laneHeight / 2;
    const least = name === "removed" ? (ranges[1][1] - ranges[1][0]) / (lanes[1][2] - 8) : 0;
    const perPixel = Math.max(Math.max(high - low, fixedRange ? 0 : widest) / room, least, 0);
    const y = (value) => middle - (value - (low + high) / 2) / (perPixel || 1);
    const own = all[number];
    add(plot, "path", { class: `band ${name}`, d: outline(own.places.map(x), own.highs.map(y), own.lows.map(y)) });
    if (size === 1 && x(1) - x(0) >= DOT_PIXELS) {
      const dots = own.places.map((place, i) => outline([x(place)], [y(own.lows[i])]));
      add(plot, "path", { class: `dots ${name}`, d: dots.join("") });
    }
    add(svg, "text", { class: `lane ${name}`, x: width + 10, y: middle - 3 }, title);
    if (perPixel > 0 && !fixedRange) {
      const bar = roundStep(perPixel * room * 0.3), reach = bar / perPixel / 2;
      add(svg, "path", { class: "bar", d: `M${width + 5} ${middle - reach}v${2 * reach}` });
      add(svg, "text", { class: "size", x: width + 10, y: middle + 10 }, sizeOf(bar, svg.dataset.unit));
    }
    top += laneHeight;
  }
  drawEvents(plot, x, width, bottom);
  if (focus !== null) add(plot, "path", { class: "mark focus", d: `M${x(focus).toFixed(1)} ${LABELS}V${bottom}` });
  add(svg, "text", { x: width + 10, y: bottom + 14 }, "s");
}

/** Each stretch has ticks on its own clock. */
function drawAxis(plot, x, width, bottom) {
  const inView = data.stretches.filter(([first, length]) => first < view[1] && first + length > view[0]);
  const perPixel = (view[1] - view[0]) / data.fs / width;
  const longest = Math.max(0, ...inView.map(([, length, timeS]) => figure(timeS + length / data.fs, 50 * perPixel).length));
  const step = roundStep(perPixel * Math.max(56, 7 * longest + 20));
  let free = -Infinity, named = -Infinity, trialBefore = -1, grid = "";
  for (const [first, length, timeS, stepS, trial] of inView) {
    const from = Math.max(view[0] - first, 0), to = Math.min(view[1] - first, length);
    const isSliver = nTrials > 1 && x(first + length) - x(first) < 40;
    for (const tick of isSliver ? [] : ticks(timeS + from * stepS, timeS + to * stepS, step)) {
      const at = x(first + (tick - timeS) / stepS), label = figure(tick, step), half = 3.3 * label.length;
      const middle = Math.min(Math.max(at, half), width - half);
      if (middle - half < free) continue;
      free = middle + half + 8;
      grid += `M${at.toFixed(1)} ${LABELS}V${bottom + 3}`;
      add(plot, "text", { class: "time", x: middle, y: bottom + 14, "text-anchor": "middle" }, label);
    }
    if (nTrials > 1 && trial !== trialBefore && x(first + from) >= named && x(first + from) < width - 50) {
      add(plot, "text", { x: x(first + from) + 2, y: 10 }, `trial ${trial}`);
      named = x(first + from) + 64;
    }
    trialBefore = trial;
  }
  add(plot, "path", { class: "grid", d: grid });
}

/** A crowd of events gets ticks along the top, as lines would hide the signal. */
function drawEvents(plot, x, width, bottom) {
  const inView = data.events.filter(([place]) => place >= view[0] && place <= view[1]), paths = [];
  const isCrowded = inView.length > width / 12;
  let free = 0;
  for (const [place, label] of inView) {
    const colour = Math.min(label, 5), at = x(place), text = data.labels[label];
    paths[colour] = `${paths[colour] ?? ""}M${at.toFixed(1)} ${LABELS - 2}V${isCrowded ? LABELS + 6 : bottom}`;
    const from = Math.max(Math.min(at - 3 * text.length, width - 6.4 * text.length), 0);
    if (isCrowded || from < free) continue;
    add(plot, "text", { class: `halo event-${colour}`, x: from, y: LABELS - 4 }, text);
    free = from + 6.4 * text.length + 4;
  }
  paths.forEach((d, colour) => add(plot, "path", { class: `mark event-${colour}`, d }));
}

function describeView() {
  const step = roundStep((view[1] - view[0]) / data.fs / 300);
  const ends = [
    [data.stretches.find(([first, length]) => first + length > view[0]) ?? data.stretches.at(-1), view[0]],
    [data.stretches.findLast(([first]) => first < view[1]), view[1]],
  ].map(([[first, length, timeS, stepS, trial], place]) => {
    const time = figure(timeS + Math.min(Math.max(place - first, 0), length) * stepS, step);
    return nTrials > 1 ? `${time} s of trial ${trial}` : `${time} s`;
  });
  const binMs = +((1000 * samplesAPoint()) / data.fs).toPrecision(2);
  return `${ends.join(" to ")}, ${samplesAPoint() === 1 ? "every sample" : `the range of each ${binMs} ms`}`;
}

/** Only what is near the screen is drawn, so 64 channels zoom as fast as four. */
function drawStale(which = near) {
  for (const svg of which) if (stale.delete(svg)) (svg.matches(".trace") ? drawTrace : drawChart)(svg);
}

function redraw(changed = traces) {
  for (const svg of changed) stale.add(svg);
  for (const svg of traces) svg.setAttribute("height", heightOf(svg));
  byId("shown").textContent = describeView();
  byId("earlier").disabled = view[0] <= 0;
  byId("later").disabled = view[1] >= data.length;
  byId("zoom-out").disabled = byId("all").disabled = view[1] - view[0] >= data.length;
  dispatchEvent(new Event("viewchange"));
  requestAnimationFrame(() => drawStale());
}

function show(from, to) {
  const least = FEWEST_POINTS * finestIn([from, to]);
  const span = Math.min(Math.max(to - from, least), data.length);
  const first = Math.min(Math.max((from + to - span) / 2, 0), data.length - span);
  view = [first, first + span];
  if (focus !== null && (focus < view[0] - 1e-6 || focus > view[1] + 1e-6)) focus = null;
  redraw();
}

/** About the point that lies this share of the way across. */
function zoom(factor, share = focus === null ? 0.5 : (focus - view[0]) / (view[1] - view[0])) {
  const span = view[1] - view[0], at = view[0] + share * span;
  if (factor < 1 && span <= FEWEST_POINTS * finestIn(view) + 1e-6) return;
  show(at - share * span * factor, at + (1 - share) * span * factor);
}

const move = (share) => show(...view.map((place) => place + share * (view[1] - view[0])));

function listen(svg) {
  const pointers = new Map();
  let chosen = null;
  const plotWidth = () => svg.getBoundingClientRect().width - GUTTER;
  const shareOf = (event) => (event.clientX - svg.getBoundingClientRect().left) / plotWidth();
  const within = (event) => [pointers.get(event.pointerId), shareOf(event)].map((share) => Math.min(Math.max(share, 0), 1)).sort((a, b) => a - b);
  svg.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    svg.setPointerCapture(event.pointerId);
    pointers.set(event.pointerId, shareOf(event));
  });
  svg.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return;
    if (event.pointerType === "mouse") {
      const [from, to] = within(event).map((share) => share * plotWidth());
      chosen?.remove();
      chosen = add(svg, "rect", { class: "chosen", x: from, width: to - from, height: heightOf(svg) - AXIS });
      return;
    }
    const before = pointers.get(event.pointerId), now = shareOf(event);
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    pointers.set(event.pointerId, now);
    if (other === undefined) move(before - now);
    else if (Math.min(Math.abs(before - other), Math.abs(now - other)) > 0.03) zoom(Math.abs((before - other) / (now - other)), other);
  });
  for (const type of ["pointerup", "pointercancel"]) {
    svg.addEventListener(type, (event) => {
      const [from, to] = within(event), span = view[1] - view[0];
      if (chosen && type === "pointerup" && (to - from) * plotWidth() > 4) show(view[0] + from * span, view[0] + to * span);
      chosen?.remove();
      chosen = null;
      pointers.delete(event.pointerId);
    });
  }
  svg.addEventListener("dblclick", () => show(0, data.length));
  svg.addEventListener("wheel", (event) => {
    if (event.ctrlKey) zoom(Math.exp(Math.min(Math.max(event.deltaY / 100, -0.4), 0.4)), shareOf(event));
    else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) move(event.deltaX / plotWidth());
    else return;
    event.preventDefault();
  }, { passive: false });
}

const actions = {
  earlier: () => move(-0.5),
  later: () => move(0.5),
  "zoom-in": () => zoom(0.5),
  "zoom-out": () => zoom(2),
  all: () => show(0, data.length),
};
for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
for (const [name] of LANES) byId(`show-${name}`).addEventListener("change", () => redraw());
traces.forEach(listen);

const drawings = [...traces, ...charts];
const watcher = new IntersectionObserver((entries) => {
  for (const { target, isIntersecting } of entries) near[isIntersecting ? "add" : "delete"](target);
  drawStale();
}, { rootMargin: "400px" });
drawings.forEach((svg) => watcher.observe(svg));
addEventListener("resize", () => isPrinting || redraw(drawings));
for (const type of ["beforeprint", "afterprint"]) {
  addEventListener(type, () => {
    isPrinting = type === "beforeprint";
    redraw(drawings);
    if (isPrinting) drawStale(drawings);
  });
}
redraw(drawings);
