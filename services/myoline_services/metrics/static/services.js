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

export function showServices(services, latencyS, isAboutCleaning) {
  children($("#services"), services.length, fromTemplate("#service")).forEach((item, i) => {
    const { name, up, starting, problem, models = [] } = services[i];
    const isIdle = name === "brake-classifier" && isAboutCleaning;
    item.dataset.health = starting ? "starting" : !up ? "down" : problem ? "problem" : isIdle ? "idle" : "up";
    write($("h3", item), name);
    write($(".time", item), up && !isIdle && latencyS[name] ? duration(latencyS[name][0]) : "");
    const silence = starting ? "Starting: no answer yet" : "Down: it does not answer";
    write($(".note", item), !up ? silence : problem || (isIdle ? "Not in use" : JOBS[name]));
    write($(".models", item), isIdle ? "" : models.join("\n"));
  });
}
