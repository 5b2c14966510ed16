// The last seconds of the channels that are shown. The server sends only what the page does not have yet.

export class Tape {
  token = "";
  start = 0;
  stop = 0;
  columnS = 0.01;
  /** For each channel: the input's least and greatest value in each column, then the cleaned signal's. */
  channels = [];
  probabilities = [];

  /** Return whether the tape started afresh. */
  add({ token, traces, brake }, windowS) {
    const fresh = token !== this.token || traces.start !== this.stop;
    if (fresh) {
      Object.assign(this, { token, start: traces.start, columnS: traces.column_s, channels: traces.channels });
      this.probabilities = [];
    } else {
      this.channels.forEach((edges, c) => edges.forEach((edge, e) => edge.push(...traces.channels[c][e])));
    }
    this.stop = traces.stop;
    const excess = Math.max(0, this.stop - this.start - Math.ceil((windowS + 1) / this.columnS));
    for (const edge of this.channels.flat()) edge.splice(0, excess);
    this.start += excess;
    const [oldest, newest] = [this.start * this.columnS, brake.probabilities[0]?.[0] ?? Infinity];
    this.probabilities = this.probabilities.filter(([s]) => s >= oldest && s < newest).concat(brake.probabilities);
    return fresh;
  }

  get stopS() {
    return this.stop * this.columnS;
  }
}
