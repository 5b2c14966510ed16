// What traces.js draws in a report: the signal that is packed into the page itself.

const LANES = [["recorded", "Recorded", 54], ["cleaned", "Cleaned", 92], ["removed", "Removed", 54]];
const protectedPlaces = unpackPlaces(data.protected), [closeFirst, closeLength] = data.closeUp, unpacked = [];

const lanesOf = () => LANES;
const hasSamples = ([from, to]) => from >= closeFirst - 0.5 && to <= closeFirst + closeLength + 0.5;
const finestIn = (stretch) => (hasSamples(stretch) ? 1 : data.binSamples || 1);
const samplesAPoint = () => finestIn(view);

function channelOf(svg) {
  const index = traces.indexOf(svg), { bins, samples, bursts } = data.channels[index];
  return (unpacked[index] ??= {
    bins: bins.map(unpack),
    samples: samples.map(unpack),
    shaded: { burst: unpackPlaces(bursts) },
    underlined: { protected: protectedPlaces },
  });
}

/** The places, lows and highs in view, at about one point a pixel. */
function points(channel, lane, width) {
  const isFine = hasSamples(view), values = (isFine ? channel.samples : channel.bins)[lane];
  const [origin, size, each] = isFine ? [closeFirst, 1, 1] : [0, data.binSamples, 2];
  const group = Math.max(1, Math.round((view[1] - view[0]) / size / width));
  const first = Math.max(0, Math.floor((view[0] - origin) / size / group) * group);
  const stop = Math.min(values.length / each, Math.ceil((view[1] - origin) / size) + 1);
  const places = [], lows = [], highs = [];
  for (let i = first; i < stop; i += group) {
    const [low, high] = extent(values.subarray(each * i, each * (i + group)));
    places.push(origin + i * size + (group * size - 1) / 2);
    lows.push(low <= high ? low : NaN);
    highs.push(low <= high ? high : NaN);
  }
  return { places, lows, highs, size: group * size };
}

document.getElementById("close-up")?.addEventListener("click", () => show(closeFirst, closeFirst + closeLength));
