// Asks the metrics service for news, and hands it to each part of the page. Every request stands alone, so the
// page carries on after any interruption.

import { drawBraking, showBrake, showLead } from "./braking.js";
import { Axis } from "./canvas.js";
import { drawSpectra, drawTraces, resetScales, showChannels, showOverview } from "./channels.js";
import { showControls } from "./controls.js";
import { $, children, write } from "./dom.js";
import { clearFigures, showFigures } from "./figures.js";
import { showServices } from "./services.js";
import { Tape } from "./tape.js";

const ASK_MS = 100;
const DETAILS_MS = 400;
const SILENCE_MS = 1500;
const GIVE_UP_MS = 5000;
const RETRY_MS = 500;
const FRAME_MS = 30;
const GLIDE_MS = 200;

const still = matchMedia("(prefers-reduced-motion: reduce)");
const wanted = { stream: "", channel: 0 };
let tape = new Tape();
let stream = null;
let details = null;
let latencyS = {};
let playheadS = 0;
let [detailsAt, drawnAt, silence] = [-Infinity, 0, 0];

async function ask() {
  const askedAt = performance.now();
  const withDetails = askedAt - detailsAt > DETAILS_MS;
  const query = new URLSearchParams({ ...wanted, token: tape.token, since: tape.stop, details: +withDetails });
  let view;
  try {
    view = await (await fetch(`page/view?${query}`, { signal: AbortSignal.timeout(GIVE_UP_MS) })).json();
  } catch {
    showSilence();
    tape.token = ""; // the service may come back with other signals under the same name
    return RETRY_MS;
  }
  if (withDetails) detailsAt = askedAt;
  show(view, askedAt);
  return ASK_MS;
}

function showSilence() {
  document.body.classList.remove("connected");
  write($("#link"), "Reconnecting");
  showBrake({ state: "unknown", reason: "no news from the metrics service" });
}

function show(view, askedAt) {
  clearTimeout(silence);
  silence = setTimeout(showSilence, SILENCE_MS);
  document.body.classList.add("connected");
  write($("#link"), "Connected");
  stream = view.stream;
  $("#waiting").hidden = Boolean(stream);
  showControls(view.demo, askedAt);
  if (view.services) {
    latencyS = view.latency_s;
    showServices(view.services, latencyS);
    showStreams(view.streams);
  }
  if (stream) showStream();
  else {
    tape = new Tape();
    clearFigures();
    showBrake({ state: "unknown", reason: "no stream" });
  }
}

function showStreams(ids) {
  const select = $("#streams");
  select.hidden = !ids.length;
  children(select, ids.length, () => new Option()).forEach((option, i) => {
    if (option.value !== ids[i]) Object.assign(option, { value: ids[i], textContent: ids[i] });
  });
  if (!ids.includes(wanted.stream)) Object.assign(wanted, { stream: stream?.id ?? "", channel: 0 });
  if (select.value !== wanted.stream) select.value = wanted.stream;
}

function showStream() {
  details = stream.details ?? details;
  const fresh = tape.add(stream, details.window_s);
  if (fresh) resetScales();
  showChannels(stream, details);
  showBrake({ ...stream.brake, probabilities: tape.probabilities });
  showLead(stream.brake);
  if (stream.details) {
    showFigures(details, latencyS);
    showOverview(details, (channel) => (wanted.channel = channel));
    drawSpectra(details.spectra);
  }
  if (fresh || still.matches) draw(1);
}

/** Move the plots by the share `ease` of the way to the newest sample, so that they glide between answers. */
function draw(ease) {
  playheadS += (tape.stopS - playheadS) * ease;
  const time = new Axis(playheadS - details.window_s, playheadS, 1, "s", details.clock_shift_s);
  drawTraces(tape, time, details.units, ease);
  drawBraking(stream.brake, tape.probabilities, time);
}

function animate(now) {
  requestAnimationFrame(animate);
  if (now - drawnAt < FRAME_MS) return;
  if (stream && !still.matches) draw(1 - Math.exp((drawnAt - now) / GLIDE_MS));
  drawnAt = now;
}

async function keepAsking() {
  let pauseMs = RETRY_MS;
  try {
    if (!document.hidden) pauseMs = await ask();
  } finally {
    setTimeout(keepAsking, pauseMs);
  }
}

$("#streams").addEventListener("change", (event) => Object.assign(wanted, { stream: event.target.value, channel: 0 }));
requestAnimationFrame(animate);
keepAsking();
