// Which stretch of the signal is drawn: the newest or, while paused, any of what the page held at that moment.

import { drawBraking, showLead } from "./braking.js";
import { Axis } from "./canvas.js";
import { drawSpectra, drawTraces, resetScales, showChannels } from "./channels.js";
import { $, write } from "./dom.js";

const FRAME_MS = 30;
const GLIDE_MS = 200;
const SETTLED_MS = 2000; // with no new sample for this long, the glide is over and nothing needs drawing

const still = matchMedia("(prefers-reduced-motion: reduce)");
const [button, slider] = [$("#pause"), $("#scroll")];

/** Each a scene: { tape, stream, details }. */
let [newest, paused] = [null, null];
let [playheadS, drawnAt, movedAt, movedToS] = [0, 0, 0, 0];
let isGone = false;

const shown = () => paused ?? newest;
const isOver = () => isGone || newest.stream.ended;
const windowOf = ({ details, tape }) => Math.min(details.window_s, Math.max(details.total_s || Infinity, tape.stopS));
const earliestOf = (scene) => Math.min(scene.tape.stopS, scene.tape.startS + windowOf(scene));

/** Take the newest scene, or null. `isFresh` if its tape has started again, `isChosen` if the visitor asked for that. */
export function play(scene, isFresh, isChosen) {
  const wasEnded = newest?.stream.ended;
  [newest, isGone] = [scene, false];
  if (!scene) return void (paused = null);
  if (paused && isChosen) {
    if (paused.stream.id !== scene.stream.id) playheadS = Infinity;
    paused = { ...scene, tape: scene.tape.copy() };
  } else if (paused) return showTransport();
  if (isFresh) resetScales();
  if (isFresh || scene.stream.ended !== wasEnded || scene.tape.stopS !== movedToS) [movedAt, movedToS] = [performance.now(), scene.tape.stopS];
  if (scene.stream.ended && performance.now() - movedAt > SETTLED_MS) return;
  showScene(isFresh || still.matches || document.hidden);
}

/** No more is coming for now. */
export function halt() {
  isGone = true;
  if (newest) showTransport();
}

function showScene(isAtOnce) {
  const { stream, details } = shown();
  showChannels(stream, details);
  $("#gap-key").hidden = !stream.marks.gaps.length;
  $("#braking").hidden = !stream.brake?.states.some(([, state]) => state) && !stream.brake?.pedal.length;
  if (stream.brake) showLead(stream.brake);
  if (stream.details || isAtOnce) drawSpectra(details.spectra);
  if (isAtOnce || performance.now() - movedAt > SETTLED_MS) draw(1);
}

/** Move the plots by the share `ease` of the way to the newest sample, so that they glide between answers. */
function draw(ease) {
  const scene = shown();
  const { tape, stream, details } = scene;
  if (paused) playheadS = Math.min(Math.max(playheadS, earliestOf(scene)), tape.stopS);
  else playheadS = ease === 1 ? tape.stopS : playheadS + (tape.stopS - playheadS) * ease;
  const time = axisOf(scene);
  drawTraces(tape, stream.marks, time, details.units, ease);
  if (!$("#braking").hidden) drawBraking(stream.brake, tape.probabilities, time, tape.stopS);
  showTransport();
}

function axisOf(scene) {
  const windowS = windowOf(scene);
  const fromS = Math.max(0, playheadS - windowS);
  return new Axis(fromS, fromS + windowS, windowS > 4 ? 1 : 0.25, "s", scene.stream.marks.shifts);
}

function showTransport() {
  const scene = shown();
  const { tape, details } = scene;
  const isBehind = Boolean(paused) && playheadS < tape.stopS - 0.05;
  document.body.classList.toggle("paused", Boolean(paused));
  document.body.classList.toggle("scrolled", isBehind);
  write(button, !paused ? "Pause" : isOver() ? "To the end" : "Resume");
  button.style.visibility = !paused && isOver() ? "hidden" : "";
  $("#transport").hidden = isOver() && !paused && earliestOf(scene) >= tape.stopS;
  Object.assign(slider, { min: Math.min(earliestOf(scene), tape.stopS - 1e-3), max: tape.stopS });
  slider.value = paused ? playheadS : tape.stopS;
  slider.disabled = earliestOf(scene) >= tape.stopS;
  const atS = axisOf(scene).reading(playheadS);
  const hasLength = Math.abs(atS - playheadS) < 0.01 && playheadS <= details.total_s;
  const isAtEnd = hasLength && details.total_s - playheadS < tape.columnS;
  const position = `${(isAtEnd ? details.total_s : atS).toFixed(1)}${hasLength ? ` of ${details.total_s.toFixed(1)}` : ""} s`;
  write($("#position"), paused && !isOver() ? `Paused at ${position}` : position);
}

function pause() {
  paused ??= { ...newest, tape: newest.tape.copy() };
}

function toggle() {
  if (paused) paused = null;
  else if (!isOver()) pause();
  resetScales();
  showScene(true);
}

function scrollTo(toS) {
  pause();
  playheadS = toS;
  draw(1);
}

function animate(now) {
  requestAnimationFrame(animate);
  if (now - drawnAt < FRAME_MS) return;
  if (newest && !paused && !still.matches && now - movedAt < SETTLED_MS) draw(1 - Math.exp((drawnAt - now) / GLIDE_MS));
  drawnAt = now;
}

button.addEventListener("click", toggle);
slider.addEventListener("pointerdown", () => newest && !slider.disabled && scrollTo(playheadS));
slider.addEventListener("input", () => scrollTo(slider.valueAsNumber));
addEventListener("resize", () => newest && showScene(true));
addEventListener("keydown", (event) => {
  if (!newest || event.ctrlKey || event.metaKey || event.altKey) return;
  if (event.target.matches("select, #demo *") || (event.key === " " && event.target.matches("button"))) return;
  const stepS = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key];
  if (event.key === " ") toggle();
  else if (stepS) scrollTo(playheadS + stepS * (event.shiftKey ? 10 : 1));
  else return;
  event.preventDefault();
});
$("#signals").addEventListener("wheel", (event) => {
  const across = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
  if (!newest || event.ctrlKey || Math.abs(across) < Math.max(1, Math.abs(event.deltaY))) return;
  scrollTo(playheadS + (across / $("#time-axis").clientWidth) * windowOf(shown()));
  event.preventDefault();
}, { passive: false });
requestAnimationFrame(animate);
