// One row a channel: what the agent found and chose, the traces and the spectra.

import { area, Axis, begin, colours } from "./canvas.js";
import { $, children, fromTemplate, write, writeTitled } from "./dom.js";
import { gain, sentence } from "./format.js";

const FILTERS = {
  leave: "left alone",
  hum: "hum canceller",
  network: "neural filter",
  highpass: "high-pass",
  lowpass: "low-pass",
};
const RANGE_DB = 60;
const POOR = 0.5;

/** For each row, the scales that it is easing towards the signal's. */
let scales = [];

export function resetScales() {
  scales = [];
}

export function showChannels(stream, details) {
  children($("#channels"), stream.traces.channels.length, fromTemplate("#channel")).forEach((row, c) => {
    const [found, filter] = [stream.found[c] ?? "", stream.filters[c]];
    writeTitled($("h3", row), details.channels[details.first_channel + c]);
    writeTitled($(".found", row), sentence(found.replace(/ artefact|baseline /g, "")));
    $(".found", row).classList.toggle("clean", found === "clean");
    writeTitled($(".filter", row), filter ? `→ ${FILTERS[filter] ?? filter}` : "");
    write($(".gain", row), details.channel_gains_db[c] == null ? "" : gain(details.channel_gains_db[c]));
    const [estimateDb, isPoor] = [details.channel_estimates_db[c], details.quality?.[details.first_channel + c] < POOR];
    const words = [estimateDb != null && `est. SNR ${Math.round(estimateDb)} dB`.replace("-", "−"), isPoor && "poor"];
    write($(".estimate", row), words.filter(Boolean).join(", "));
    $(".estimate", row).classList.toggle("poor", isPoor);
  });
  writeTitled($("#added"), stream.added ? `Being added: ${stream.added}` : "");
}

/** A button for each group of channels, with a square for the quality of each. */
export function showOverview(details, choose) {
  const { channels, channels_shown: size, quality } = details;
  const overview = $("#overview");
  overview.hidden = channels.length <= size;
  const makeButton = (group) => {
    const button = document.createElement("button");
    button.addEventListener("click", () => choose(group * size));
    return button;
  };
  children(overview, overview.hidden ? 0 : Math.ceil(channels.length / size), makeButton).forEach((button, group) => {
    const first = group * size;
    const names = channels.slice(first, first + size);
    const [label, ...squares] = children(button, 1 + names.length, (i) => document.createElement(i ? "i" : "span"));
    write(label, names.length > 1 ? `${first + 1}–${first + names.length}` : `${first + 1}`);
    button.ariaCurrent = String(first === details.first_channel);
    squares.forEach((square, c) => {
      square.title = names[c];
      square.className = quality ? (quality[first + c] < POOR ? "poor" : "good") : "";
    });
  });
}

export function drawTraces(tape, marks, time, units, ease) {
  const first = Math.max(0, Math.floor(time.from / tape.columnS) - tape.start);
  const stop = Math.max(first, Math.ceil(time.to / tape.columnS) - tape.start);
  const gaps = marks.gaps.filter(([from, to]) => to >= time.from && from <= time.to);
  [...$("#channels").children].forEach((row, c) => {
    const [inputLow, inputHigh, low, high] = tape.channels[c].map((edge) => edge.slice(first, stop));
    const offset = (mean(inputLow) + mean(inputHigh)) / 2;
    const peak = Math.max(reach(inputLow, offset), reach(inputHigh, offset), reach(low, 0), reach(high, 0));
    const scale = (scales[c] ??= {});
    scale.peak = scale.peak ? scale.peak + (peak - scale.peak) * ease : peak;
    write($(".scale", row), peak ? `±${+peak.toPrecision(2)} ${units[c] ?? ""}`.replace("uV", "µV") : "no signal");
    const plot = begin($(".trace", row));
    time.grid(plot);
    const x = (column) => time.x((tape.start + first + column + 1) * tape.columnS, plot.width);
    const y = (value) => (plot.height / 2) * (1 - (0.96 * value) / (scale.peak || 1));
    const isEmptyAt = (s) => tape.channels[c][0][Math.floor(s / tape.columnS) - tape.start] === null;
    drawMarks(plot, time, gaps, marks.trials, isEmptyAt);
    band(plot.pen, inputLow, inputHigh, x, (value) => y(value - offset), `${colours.input}b0`);
    band(plot.pen, low, high, x, y, colours.cleaned);
  });
  time.label($("#time-axis"));
}

export function drawSpectra({ step_hz: stepHz, channels }) {
  const topHz = (channels[0][0].length - 1) * stepHz;
  const frequency = new Axis(0, topHz, topHz > 250 ? 100 : 25, "Hz");
  [...$("#channels").children].forEach((row, c) => {
    const plot = begin($(".spectrum", row));
    frequency.grid(plot);
    const peak = Math.max(...channels[c].flat().filter((db) => db !== null));
    if (peak === -Infinity) return;
    const scale = (scales[c] ??= {});
    scale.topDb = Math.max(peak, Math.min(peak + 20, (scale.topDb ?? peak) - 0.5));
    channels[c].forEach((levels, cleaned) => {
      const y = (db) => (db === null ? 2 : Math.min(2, (scale.topDb + 5 - db) / RANGE_DB)) * plot.height;
      const points = levels.map((db, bin) => [frequency.x(bin * stepHz, plot.width), y(db)]);
      area(plot.pen, points, 2 * plot.height, cleaned ? colours.cleaned : colours.input);
    });
  });
  frequency.label($("#frequency-axis"));
}

/** A gap on any channel gets a strip along the foot of all. It is shaded where this channel has no samples. */
function drawMarks({ pen, width, height }, time, gaps, trials, isEmptyAt) {
  for (const [from, to] of gaps) {
    const [left, right] = [Math.max(-2, time.x(from, width)), Math.min(width, time.x(to, width))];
    const size = Math.max(2, right - left);
    const isOwn = from === to || isEmptyAt((Math.max(from, time.from) + Math.min(to, time.to)) / 2);
    pen.fillStyle = `${colours.gap}${size > 2 ? "30" : "b0"}`;
    if (isOwn) pen.fillRect(left, 0, size, height);
    pen.fillStyle = colours.gap;
    pen.fillRect(left, height - 3, size, 3);
  }
  pen.fillStyle = colours.dim;
  for (const x of trials.map((s) => time.x(s, width)).filter((x) => x >= 0 && x <= width)) {
    for (let y = 0; y < height; y += 8) pen.fillRect(x, y, 1, 4);
  }
}

/** An upright bar for each column, which reaches the one before. A missing column leaves a hole. */
function band(pen, low, high, x, y, colour) {
  const width = x(1) - x(0);
  pen.fillStyle = colour;
  pen.beginPath();
  for (let i = 0; i < low.length; i++) {
    if (low[i] === null || high[i] === null) continue;
    const top = y(Math.max(high[i], low[i - 1] ?? high[i]));
    const bottom = y(Math.min(low[i], high[i - 1] ?? low[i]));
    pen.rect(x(i) - width, top - 0.5, width, bottom - top + 1);
  }
  pen.fill();
}

function mean(values) {
  const known = values.filter((value) => value !== null);
  return known.reduce((sum, value) => sum + value, 0) / (known.length || 1);
}

function reach(values, centre) {
  return values.reduce((most, value) => (value === null ? most : Math.max(most, Math.abs(value - centre))), 0);
}
