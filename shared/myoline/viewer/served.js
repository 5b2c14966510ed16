// What traces.js draws in the viewer: points that are fetched for the stretch in view. Until they come, the last are drawn.

const roomEach = (innerHeight - 300) / document.querySelectorAll(".trace").length - 60; // few channels fill the window
const laneHeight = Math.round(Math.min(Math.max(roomEach / data.lanes.length, data.lanes.length > 1 ? 58 : 84), 220));
const LANES = data.lanes.map(([name, title]) => [name, title, laneHeight]);
const BRAKE_LANES = data.brakeLanes.map(([name, title]) => [name, title, name === "pedal" ? 24 : 44, [0, 1]]);
const boundsOf = (spans) => spans.flatMap(([start, stop]) => [start, stop]);
const shaded = { braking: boundsOf(data.brakings), trial: data.trials.flatMap((place) => [place, place]) };
const underlined = { gap: boundsOf(data.gaps).map((place) => place - 0.5) };
const rows = new Map(), lacking = new Set();
let isFetching = false;

const lanesOf = (svg) => (svg.closest("#driver") ? BRAKE_LANES : LANES);
const finestIn = () => 1;
const samplesAPoint = () => 2 ** wanted().level;

function channelOf(svg) {
  if (!rows.has(svg)) rows.set(svg, { svg, shaded, underlined, held: { level: 0, first: 0, count: 0 }, values: [] });
  return rows.get(svg);
}

/** A point holds the range of 2 ** level samples, and there is about one a pixel. */
function wanted() {
  const pixels = Math.min(Math.max(innerWidth - 2 * GUTTER, 100), data.mostPoints / 2);
  const level = Math.max(0, Math.round(Math.log2((view[1] - view[0]) / pixels)));
  const first = Math.floor(view[0] / 2 ** level), last = Math.ceil(data.length / 2 ** level) - 1;
  return { level, first, count: Math.min(Math.ceil(view[1] / 2 ** level), last) - first + 1 };
}

function points(channel, lane) {
  const { level, first, count } = channel.held, size = 2 ** level;
  const isStale = JSON.stringify(channel.held) !== JSON.stringify(wanted());
  channel.svg.ariaBusy = String(isStale);
  if (isStale) {
    lacking.add(channel);
    queueMicrotask(fetchLacking);
  }
  const from = Math.min(Math.max(Math.floor(view[0] / size) - first, 0), count);
  const to = Math.min(Math.max(Math.ceil(view[1] / size) + 1 - first, from), count);
  const [lows, highs] = [0, 1].map((edge) => Array.from(channel.values[2 * lane + edge]?.subarray(from, to) ?? []));
  return { places: lows.map((_, i) => (first + from + i) * size + (size - 1) / 2), lows, highs, size };
}

/** One request at a time, for the view as it is by then. */
async function fetchLacking() {
  if (isFetching || !lacking.size) return;
  const channels = [...lacking].slice(0, data.mostRows), held = wanted();
  const query = new URLSearchParams({ stream: data.stream, rows: channels.map(({ svg }) => svg.dataset.row), ...held });
  isFetching = true;
  try {
    const answer = await fetch(`points/${data.key}?${query}`);
    if (!answer.ok) throw new RangeError(await answer.text());
    const values = new Float32Array(await answer.arrayBuffer());
    let at = 0;
    for (const channel of channels) {
      lacking.delete(channel);
      channel.held = held;
      channel.values = Array.from({ length: 2 * lanesOf(channel.svg).length }, () => values.subarray(at, (at += held.count)));
      stale.add(channel.svg);
    }
    byId("trouble").textContent = "";
  } catch (error) {
    lacking.clear();
    byId("trouble").textContent = error instanceof RangeError ? error.message : "The viewer has stopped, so the traces are out of date. Run myoline view again.";
    return;
  } finally {
    isFetching = false;
  }
  drawStale();
  fetchLacking();
}

