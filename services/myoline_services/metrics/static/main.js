// Asks the metrics service for news, and hands it to each part of the page. Every request stands alone, so the
// page carries on after any interruption.

import { showBrake } from "./braking.js";
import { showOverview } from "./channels.js";
import { showControls } from "./controls.js";
import { $, children } from "./dom.js";
import { clearFigures, showFigures } from "./figures.js";
import { count } from "./format.js";
import { showPhase } from "./phase.js";
import { halt, play } from "./player.js";
import { showServices } from "./services.js";
import { Tape } from "./tape.js";

const ASK_MS = 100;
const DETAILS_MS = 400;
const SILENCE_MS = 1500;
const GIVE_UP_MS = 10_000;
const RETRY_MS = 500;

const visitor = Math.random().toString(36).slice(2);
const wanted = { stream: "", channel: 0 };
let tape = new Tape();
let [last, details] = [null, null]; // the last answer that had details, and those of its stream
let [detailsAt, silence, chosen] = [-Infinity, 0, ""];
let asking = new AbortController();

/** Return how long to wait before asking again. */
async function ask() {
  const askedAt = performance.now();
  const waits = document.hidden && Boolean(last); // the service then holds its answer back, until it stops
  const withDetails = waits || askedAt - detailsAt > DETAILS_MS;
  const held = { token: tape.token, since: tape.stop };
  const query = new URLSearchParams({ ...wanted, ...held, details: +withDetails, visitor, wait: +waits });
  const choice = JSON.stringify(wanted);
  const own = (asking = new AbortController());
  const giveUp = setTimeout(() => own.abort(), GIVE_UP_MS);
  if (waits) clearTimeout(silence);
  let view;
  try {
    view = await (await fetch(`page/view?${query}`, { signal: own.signal })).json();
  } catch {
    if (own.signal.reason === "shown") return 0;
    clearTimeout(silence);
    showSilence(false);
    tape.token = ""; // the service may come back with other signals under the same name
    detailsAt = -Infinity;
    return RETRY_MS;
  } finally {
    clearTimeout(giveUp);
  }
  if (withDetails) detailsAt = askedAt;
  show(view, askedAt, choice !== chosen);
  chosen = choice;
  return !waits ? ASK_MS : performance.now() - askedAt > RETRY_MS ? 0 : RETRY_MS;
}

function showSilence(mayBeSlow) {
  const phase = showPhase(last, true, mayBeSlow);
  halt();
  if (phase === "lost") showBrake({ state: "unknown", reason: "no news from the metrics service" });
  else if (!last.stream?.ended) showBrake({ state: "unknown", reason: "Myoline has stopped" });
}

function show(view, askedAt, isChosen) {
  clearTimeout(silence);
  if (!view.finished) silence = setTimeout(() => showSilence(true), SILENCE_MS);
  const { stream } = view;
  $("#waiting").hidden = Boolean(stream);
  showControls(view.demo, askedAt);
  if (view.services) {
    last = view;
    showServices(view.services, view.latency_s, Boolean(stream) && !stream.brake);
    showStreams(view.streams, stream);
  }
  showPhase(last, false);
  if (stream) showStream(stream, Boolean(view.demo), isChosen);
  else {
    tape = new Tape();
    clearFigures();
    play(null);
  }
}

function showStreams(ids, stream) {
  const select = $("#streams");
  select.hidden = !ids.length;
  children(select, ids.length, () => new Option()).forEach((option, i) => {
    if (option.value !== ids[i]) Object.assign(option, { value: ids[i], textContent: ids[i] });
  });
  if (!ids.includes(wanted.stream)) Object.assign(wanted, { stream: stream?.id ?? "", channel: 0 });
  if (select.value !== wanted.stream) select.value = wanted.stream;
}

function showStream(stream, isDemo, isChosen) {
  details = stream.details ?? details;
  const isFresh = tape.add(stream, details.scroll_back_s);
  $("#brake").hidden = $("#vehicle").hidden = !stream.brake;
  if (stream.brake) {
    const isKnownAtEnd = stream.ended && stream.brake.states.some(([, state]) => state);
    const ended = { state: "ended", reason: `${count(details.brakings, "braking")} in all` };
    showBrake(isKnownAtEnd ? ended : { ...stream.brake, probabilities: tape.probabilities });
  }
  if (stream.details) {
    showFigures(stream, details, last?.latency_s ?? {}, isDemo);
    showOverview(details, (channel) => (wanted.channel = channel));
  }
  play({ tape, stream, details }, isFresh, isChosen && isFresh);
}

async function keepAsking() {
  let pauseMs = RETRY_MS;
  try {
    pauseMs = await ask();
  } finally {
    if (pauseMs) setTimeout(keepAsking, pauseMs);
    else keepAsking();
  }
}

$("#streams").addEventListener("change", (event) => Object.assign(wanted, { stream: event.target.value, channel: 0 }));
document.addEventListener("visibilitychange", () => document.hidden || asking.abort("shown"));
keepAsking();
