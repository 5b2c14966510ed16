
// The viewer's ways to move: between brakings, events and gaps, to a time, by the slider and by keys.

const JUMP_S = 8; // what a jump shows, unless the visitor has zoomed in further

/** Each mark is its start, its stop, its name and some words. */
const kinds = [
  ["Brakings", data.brakings.map(([start, stop, words]) => [start, stop, "Braking", words])],
  ["Gaps", data.gaps.map(([start, stop, words]) => [start, stop, "Gap", words])],
  ["Trials", data.trials.length ? [0, ...data.trials].map((place, i) => [place, place, `Trial ${i}`]) : []],
  ...data.labels.map((label, number) => [label, data.events.filter(([, own]) => own === number).map(([place]) => [place, place, label])]),
].filter(([, marks]) => marks.length);
if (kinds.length > 1) kinds.unshift(["All marks", kinds.flatMap(([, marks]) => marks).sort((a, b) => a[0] - b[0])]);
byId("kinds").append(...kinds.map(([name, marks]) => new Option(`${name} (${marks.length})`)));
let jumped = null; // the last jump, while its mark is in view

const spanOf = () => view[1] - view[0];
const stretchAt = (place) => data.stretches.findLast(([first]) => first <= place) ?? data.stretches[0];

function focusOn(place) {
  const span = Math.min(spanOf(), JUMP_S * data.fs);
  [focus, jumped] = [place, null];
  show(place - span / 2, place + span / 2);
}

function timeInWords(place) {
  const [first, length, timeS, stepS, trial] = stretchAt(place);
  const time = figure(timeS + Math.min(place - first, length) * stepS, Math.min(1 / data.fs, 1e-3));
  return nTrials > 1 ? `${time} s of trial ${trial}` : `${time} s`;
}

function jump(step) {
  const [, marks] = kinds[byId("kinds").selectedIndex] ?? [];
  if (!marks) return;
  const isWhole = spanOf() >= data.length, middle = focus ?? (view[0] + view[1]) / 2;
  let number = step > 0 ? marks.findIndex(([start]) => start > middle) : marks.findLastIndex(([start]) => start < middle);
  if (jumped?.marks === marks) number = jumped.number + step;
  else if (isWhole && focus === null) number = step > 0 ? 0 : marks.length - 1;
  if (!marks[number]) return void (byId("found").textContent = `There is no ${step > 0 ? "later" : "earlier"} one.`);
  const [start, , name, words] = marks[number];
  focusOn(start);
  jumped = { marks, number };
  byId("found").textContent = `${name} at ${timeInWords(start)}${words ? `, ${words}` : ""} (${number + 1} of ${marks.length})`;
}

/** Of several trials, the one in view comes first. A time within a long gap leads to its end. */
function goTo(text) {
  const timeS = text.trim() ? Number(text.replace(",", ".").replace("\u2212", "-")) : NaN;
  const own = data.stretches.filter((stretch) => stretch[4] === stretchAt((view[0] + view[1]) / 2)[4]);
  const after = (stretches) => stretches.find(([, length, firstS, stepS]) => timeS <= firstS + length * stepS);
  const stretch = after(own) ?? after(data.stretches);
  byId("time").ariaInvalid = String(!stretch);
  if (!stretch) return;
  const [first, , firstS, stepS] = stretch;
  focusOn(first + Math.max(0, (timeS - firstS) / stepS));
  byId("time").blur();
}

/** The time under the pointer and, once single samples are shown, their values. */
function read(event) {
  const svg = event.currentTarget, box = svg.getBoundingClientRect(), { held, values } = channelOf(svg);
  const share = Math.min((event.clientX - box.left) / (box.width - GUTTER), 1);
  const place = Math.min(Math.round(view[0] + share * spanOf()), data.length - 1);
  const readings = held.level ? [] : shownLanes(svg).map((lane) => {
    const value = values[2 * lanesOf(svg).indexOf(lane)]?.[place - held.first];
    return `${lane[1].toLowerCase()} ${Number.isFinite(value) ? `${+value.toPrecision(6)} ${svg.dataset.unit}`.trim() : "missing"}`;
  });
  byId("reading").textContent = [timeInWords(place), ...readings].join(", ");
}

function showPosition() {
  Object.assign(byId("scroll"), { max: data.length - spanOf(), value: view[0], disabled: spanOf() >= data.length });
  byId("reading").textContent = "";
  if (focus === null) jumped = null;
  if (!jumped) byId("found").textContent = "";
}

const keys = {
  ArrowLeft: (event) => move(event.shiftKey ? -1 : -0.25),
  ArrowRight: (event) => move(event.shiftKey ? 1 : 0.25),
  Home: () => show(0, spanOf()),
  End: () => show(data.length - spanOf(), data.length),
  "+": actions["zoom-in"],
  "=": actions["zoom-in"],
  "-": actions["zoom-out"],
  0: actions.all,
  n: () => jump(1),
  p: () => jump(-1),
};
addEventListener("keydown", (event) => {
  const action = keys[event.key.length > 1 ? event.key : event.key.toLowerCase()];
  if (!action || event.ctrlKey || event.metaKey || event.altKey || event.target.matches("#time, #streams")) return;
  event.preventDefault();
  action(event);
});
addEventListener("viewchange", showPosition);
byId("same-scale")?.addEventListener("change", () => redraw());
byId("next").addEventListener("click", () => jump(1));
byId("previous").addEventListener("click", () => jump(-1));
byId("scroll").addEventListener("input", ({ target }) => show(target.valueAsNumber, target.valueAsNumber + spanOf()));
byId("time").addEventListener("keydown", ({ key, target }) => key === "Enter" && goTo(target.value));
byId("streams")?.addEventListener("change", ({ target }) => location.assign(`?stream=${target.selectedIndex}`));
for (const svg of traces) svg.addEventListener("pointermove", read);
showPosition();
