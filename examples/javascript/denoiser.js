// A denoiser in another language, written from proto/ and docs/protocol.md alone: a causal 20 Hz high-pass.
//
//   npm install --prefix examples/javascript
//   myoline up --replace denoiser="node examples/javascript/denoiser.js"

import { runStage } from "./stage.js";

runStage((stream) => {
  const k = Math.tan((Math.PI * 20) / stream.fs);
  const state = stream.channels.map(() => 0);
  return (chunk) => {
    const samples = Buffer.alloc(chunk.samples.length); // with no delay, a gap and the end need no samples
    for (let i = 0; i < samples.length / 4; i++) {
      const channel = Math.floor(i / chunk.nSamples);
      const sample = chunk.samples.readFloatLE(4 * i);
      const input = (sample || 0) / (1 + k);
      const output = input + state[channel];
      state[channel] = ((1 - k) / (1 + k)) * output - input;
      samples.writeFloatLE(Number.isNaN(sample) ? NaN : output, 4 * i); // missing stays missing
    }
    chunk.cleaned = { samples, delay: 0, method: "js-highpass" };
  };
});
