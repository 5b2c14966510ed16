// The last minute of the channels that are shown. The server sends only what the page does not have yet.

export class Tape {
  token = "";
  start = 0;
  stop = 0;
  columnS = 0.01;
  /** For each channel: the input's least and greatest value in each column, then the cleaned signal's. */
  channels = [];
  probabilities = [];

  /** Return whether the tape started afresh. */
  add({ token, traces, brake }, keptS) {
    const fresh = token !== this.token || traces.start !== this.stop;
    if (fresh) {
      Object.assign(this, { token, start: traces.start, columnS: traces.column_s, channels: traces.channels });
      this.probabilities = [];
    } else {
      this.channels.forEach((edges, c) => edges.forEach((edge, e) => edge.push(...traces.channels[c][e])));
    }
    this.stop = traces.stop;
    const excess = Math.max(0, this.stop - this.start - Math.ceil(keptS / this.columnS));
    for (const edge of this.channels.flat()) edge.splice(0, excess);
    this.start += excess;
    const added = brake?.probabilities ?? [];
    const newest = added[0]?.[0] ?? Infinity;
    this.probabilities = this.probabilities.filter(([s]) => s >= this.startS && s < newest).concat(added);
    return fresh;
  }

  /** One that stays as this is now. */
  copy() {
    return Object.assign(new Tape(), this, { channels: structuredClone(this.channels) });
  }

  get startS() {
    return this.start * this.columnS;
  }

  get stopS() {
    return this.stop * this.columnS;
  }
}
