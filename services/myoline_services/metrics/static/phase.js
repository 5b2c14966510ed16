// Whether the platform is running, has finished, was stopped or is lost. Only an end that it reported counts as one.

import { $, write } from "./dom.js";

const LINKS = { running: "Connected", finished: "Finished", failed: "Failed", stopped: "Stopped", lost: "Reconnecting" };

/**
 * `last` is the last answer that had details. `isGone` if the metrics service no longer answers, and `mayBeSlow` if a
 * request is still waiting, as on a busy machine. Return the phase.
 */
export function showPhase(last, isGone, mayBeSlow = false) {
  const [phase, title = "", ...notes] = describe(last, isGone);
  document.body.dataset.phase = phase;
  document.body.classList.toggle("gone", isGone);
  for (const id of ["#streams", "#overview", "#demo"]) $(id).inert = isGone;
  write($("#link"), LINKS[phase]);
  $("#notice").hidden = !title || (phase === "lost" && mayBeSlow);
  write($("#notice strong"), title);
  write($("#notice span"), notes.filter(Boolean).join(" "));
  return phase;
}

function describe(last, isGone) {
  const { finished, stopping, loops, out, services = [] } = last ?? {};
  const down = services.filter(({ up }) => !up).map(({ name }) => `The ${name} service is down.`);
  const failure = services.find(({ name, problem }) => name === "acquisition" && problem)?.problem;
  const what = last?.stream?.details.live ? "stream" : "replay";
  const review = out && `To look through the whole run: myoline view ${/\s/.test(out) ? `"${out}"` : out}`;
  if (finished) {
    if (failure || down.length) return ["failed", `The ${what} has ended, but something failed.`, failure, ...down];
    const title = what === "stream" ? "The stream has ended." : "The replay has finished.";
    return ["finished", title, (isGone || stopping) && "Myoline has exited.", review];
  }
  if (stopping) {
    const title = loops || what === "stream" ? "Myoline has stopped." : "Myoline stopped before the replay had finished.";
    return [down.length ? "failed" : "stopped", title, ...down, "If you did not stop it, its terminal or log says why."];
  }
  if (isGone) return ["lost", "Myoline does not answer.", "It may have crashed: look at its terminal or log. This page keeps trying."];
  return ["running"];
}
