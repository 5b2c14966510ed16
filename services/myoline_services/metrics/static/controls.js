// The demo's controls.

import { $, write } from "./dom.js";

const form = $("#demo");
const boxes = [...form.querySelectorAll("[type=checkbox]")];
const slider = $("#snr");

let sending = Promise.resolve();
let pending = 0;
let dragging = false;
let settledAt = 0;

/** Follow the server, since another visitor may change the noise, but never undo what this one is doing. */
export function showControls(recipe, askedAt) {
  form.hidden = !recipe;
  if (!recipe || dragging || pending || askedAt < settledAt) return;
  for (const box of boxes) box.checked = recipe.contaminate.includes(box.value);
  slider.value = recipe.snr_db;
  showSnr(recipe.snr_db);
}

function showSnr(db) {
  write($("output", form), `${db} dB`.replace("-", "−"));
}

async function send(body) {
  let problem = "";
  try {
    const headers = { "Content-Type": "application/json" };
    const answer = await fetch("page/demo", { method: "POST", headers, body, signal: AbortSignal.timeout(10_000) });
    if (!answer.ok) problem = await answer.text();
  } catch {
    problem = "The change did not reach the metrics service. Try again.";
  }
  write($("#demo-error"), problem);
  pending -= 1;
  settledAt = performance.now();
}

slider.addEventListener("input", () => showSnr(slider.value));
slider.addEventListener("pointerdown", () => (dragging = true));
for (const name of ["pointerup", "pointercancel"]) addEventListener(name, () => (dragging = false));
form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("change", () => {
  const contaminate = boxes.filter((box) => box.checked).map((box) => box.value);
  const body = JSON.stringify({ contaminate, snr_db: slider.valueAsNumber });
  pending += 1;
  sending = sending.then(() => send(body));
});
