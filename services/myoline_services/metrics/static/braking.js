// The brake decision, now and against the pedal.

import { area, begin, colours } from "./canvas.js";
import { $, write, writeTitled } from "./dom.js";
import { duration, percent, sentence } from "./format.js";

const [UNKNOWN, BRAKE] = [0, 2];
const WORDS = { brake: "Braking", no_brake: "Not braking", unknown: "Unknown", ended: "Ended" };
const STRIP = 12;

export function showBrake({ state, reason, probabilities = [] }) {
  const card = $("#brake");
  card.dataset.state = state;
  write($("b", card), WORDS[state]);
  const isDecided = state === "brake" || state === "no_brake";
  const note = isDecided ? `Brake probability ${percent(probabilities.at(-1)?.[1])}` : sentence(reason);
  writeTitled($("small", card), note);
}

/** How the last press and the braking that overlaps it were timed. With no pedal, how long the last braking was. */
export function showLead({ states, pedal, until_s: untilS }) {
  const last = spans(states, BRAKE, untilS).at(-1);
  const [press, release] = spans(pedal, 1, untilS).at(-1) ?? [];
  const [onset] = spans(states, BRAKE, untilS).find(([from, to]) => to > press && from < release) ?? [];
  let [figure, note] = ["None", pedal.length ? "no press so far" : "so far"];
  if (!pedal.length && last) {
    [figure, note] = [duration(last[1] - last[0]), "long"];
  } else if (onset !== undefined) {
    figure = duration(Math.abs(press - onset));
    note = `${onset <= press ? "before" : "after"} the pedal`;
  } else if (press !== undefined) {
    [figure, note] = ["Missed", "the pedal went down"];
  }
  write($("#lead b"), figure);
  write($("#lead small"), note);
}

export function drawBraking({ states, pedal, until_s: untilS }, probabilities, time, nowS) {
  const plot = begin($("#brake-lane"));
  const { pen, width, height } = plot;
  const [floor, decisionY, pedalY] = [height - 41, height - 36, height - 17];
  const fill = (ranges, colour, y, size) => {
    pen.fillStyle = colour;
    for (const [from, to] of ranges.filter(([from, to]) => to > Math.max(from, time.from) && from < time.to)) {
      const [left, right] = [Math.max(-STRIP, time.x(from, width)), time.x(to, width)];
      pen.beginPath();
      pen.roundRect(left, y, Math.max(1, Math.min(right, width + STRIP) - left), size, 3);
      pen.fill();
    }
  };
  time.grid(plot);
  const inView = probabilities.filter(([s]) => s > time.from - 1 && s < time.to + 1);
  const points = inView.map(([s, p]) => [time.x(s, width), floor - p * (floor - 7)]);
  area(pen, points, floor, colours.brake);
  for (const y of [decisionY, pedalY]) fill([[time.from - 1, time.to + 1]], `${colours.line}b0`, y, STRIP);
  fill([...spans(states, UNKNOWN, untilS), [untilS, nowS]], `${colours.unknown}70`, decisionY, STRIP);
  fill(spans(states, BRAKE, untilS), colours.brake, decisionY, STRIP);
  fill(spans(pedal, 1, untilS), colours.pedal, pedalY, STRIP);
}

/** From a list of [time, new value]: each [from, to] in which the value was `wanted`. */
function spans(changes, wanted, untilS) {
  return changes.flatMap(([from, value], i) => (value === wanted ? [[from, changes[i + 1]?.[0] ?? untilS]] : []));
}
