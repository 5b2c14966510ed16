// Each service's health, latency and models.

import { $, children, fromTemplate, write } from "./dom.js";
import { duration } from "./format.js";

const JOBS = {
  acquisition: "Reads the source",
  contamination: "Adds noise, if asked",
  "rl-agent": "Chooses each filter",
  denoiser: "Cleans the signal",
  "reward-classifier": "Judges it, in batches",
  "brake-classifier": "Spots the intent to brake",
  metrics: "Serves this page",
  recorder: "Writes the run",
  "lsl-output": "Publishes to LSL",
};

export function showServices(services, latencyS) {
  children($("#services"), services.length, fromTemplate("#service")).forEach((item, i) => {
    const { name, up, problem, models = [] } = services[i];
    item.dataset.health = !up ? "down" : problem ? "problem" : "up";
    write($("h3", item), name);
    write($(".time", item), up && latencyS[name] ? duration(latencyS[name][0]) : "");
    write($(".note", item), !up ? "Down: it does not answer" : problem || JOBS[name]);
    write($(".models", item), models.join("\n"));
  });
}
