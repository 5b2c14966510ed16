// Numbers as people read them. A missing one is a dash.

const orDash = (format) => (value) => (value == null ? "–" : format(value).replace("-", "−"));

export const percent = orDash((share) => `${Math.round(share * 100)}%`);
export const decibels = orDash((db) => `${db.toFixed(1)} dB`);
export const gain = orDash((db) => `${db >= 0 ? "+" : ""}${db.toFixed(1)} dB`);
export const duration = orDash((s) => {
  if (s > 0 && s < 0.0001) return "<0.1 ms";
  return s >= 1 ? `${s.toFixed(1)} s` : `${(s * 1000).toFixed(s && s < 0.01 ? 1 : 0)} ms`;
});
export const rate = (hz) => (hz >= 1000 ? `${+(hz / 1000).toFixed(3)} kHz` : `${+hz.toFixed(1)} Hz`);
export const count = (n, noun) => `${n} ${noun}${n === 1 ? "" : "s"}`;
export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
