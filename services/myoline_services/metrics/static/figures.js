// The stream's facts, and the row of figures. A figure that there is nothing to say about has no tile.

import { $, write, writeTitled } from "./dom.js";
import { count, decibels, duration, gain, percent, rate, sentence } from "./format.js";

function show(id, isShown, figure, note) {
  $(`#${id}`).hidden = !isShown;
  write($(`#${id} b`), figure);
  writeTitled($(`#${id} small`), note);
}

export function clearFigures() {
  write($("#facts"), "");
  for (const card of $("#figures").children) card.hidden = true;
}

/** In the demo, the tiles that its controls fill keep their places. */
export function showFigures(stream, details, latencyS, isDemo) {
  const { quality, snr_input_db: inputDb, snr_gain_db: gainDb } = details;
  const [isAboutBraking, hasDecided] = [Boolean(stream.brake), stream.brake?.states.some(([, state]) => state)];
  const source = `${details.live ? "Live" : "Replay"}${details.simulated ? ", simulated" : ""}`;
  const facts = [
    stream.ended ? `${source}, ended` : source,
    `${count(details.channels.length, "channel")} at ${rate(details.fs)}`,
    `method ${details.method}, ${duration(details.delay_s)} delay`,
  ];
  write($("#facts"), facts.join(" · "));

  const [noise, nNoisy] = details.found ?? [];
  const where = details.channels.length > 1 ? `on ${nNoisy || "any"} of ${details.channels.length} channels` : "";
  show("noise", details.found && !isAboutBraking, sentence(noise || "none"), where);
  const [before, after] = details.estimated_snrs_db.map((db) => (db === null ? null : `${Math.round(db)}`));
  const estimate = after === null || before === null ? "" : `${before} → ${after} dB`.replaceAll("-", "−");
  show("estimate", estimate && !isAboutBraking, estimate, "before and after cleaning");
  const [median, p99] = latencyS[isAboutBraking ? "end to end" : "cleaned"] ?? [];
  write($("#latency h2"), isAboutBraking ? "Signal to decision" : "Time to clean");
  show("latency", median !== undefined, duration(median), `median; p99 ${duration(p99)}`);
  const snr = gainDb === null ? "needs added noise" : `${decibels(inputDb)} → ${decibels(inputDb + gainDb)}`;
  show("gain", gainDb !== null || isDemo, gain(gainDb), snr);
  const mean = quality && quality.reduce((sum, value) => sum + value) / quality.length;
  show("quality", quality, percent(mean), estimate && isAboutBraking ? `est. SNR ${estimate}` : "chance that it is clean");
  // Only supdqn is scored on its filter. Any other agent is scored on the contaminants that it names.
  write($("#agent-accuracy h2"), details.method === "supdqn" ? "Right filter chosen" : "Noise named right");
  const [agent, brake] = [details.agent_accuracy, details.brake_accuracy];
  show("agent-accuracy", agent !== null || isDemo, percent(agent), agent === null ? "nothing to score" : "over the last 10 s");
  write($("#brake-accuracy h2"), brake === null ? "Brakings" : "Brake accuracy");
  if (brake === null) show("brake-accuracy", hasDecided, String(details.brakings), "no pedal to score them by");
  else show("brake-accuracy", isAboutBraking, percent(brake), `balanced; ${count(details.brakings, "braking")}`);
  const lost = details.lost_s ? `${duration(details.lost_s)} lost` : "of unknown length";
  show("gaps", true, String(details.gaps), details.gaps ? lost : "no sample lost");
}
