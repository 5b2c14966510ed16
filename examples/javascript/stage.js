// The rules of docs/protocol.md for the denoiser's place in the chain. It leaves out CURVE and clock correction.

import { fileURLToPath } from "node:url";
import protobuf from "protobufjs";
import { Dealer, Router } from "zeromq";

protobuf.util.Long = null; // 64-bit fields stay below 2^53, so plain numbers hold them
protobuf.configure();
const contract = protobuf.loadSync(fileURLToPath(new URL("../../proto/myoline/wire/messages.proto", import.meta.url)));
const [Request, Delivery, Chunk] = ["Request", "Delivery", "Chunk"].map((name) => contract.lookupType(name));
const [DATA, GAP, END] = [0, 1, 2];

const env = process.env;
const fill = (template, service, offset) =>
  template.replace("{service}", service).replace("{port}", Number(env.MYOLINE_BASE_PORT ?? 7600) + offset);
const address = env.MYOLINE_ADDRESS ?? "tcp://127.0.0.1:{port}";
const running = (env.MYOLINE_SERVICES ?? "reward-classifier,brake-classifier,metrics").split(",");
const inReplay = ["reward-classifier", "metrics", "recorder", "lsl-output"];
const requiredFor = (stream) => ["brake-classifier", ...(stream.live ? [] : inReplay)].filter((s) => running.includes(s));
const keyOf = (id, epoch) => `${epoch}/${id}`;

const streams = new Map(); // key -> { stream, work, base, log, nextSample, acked, passed, heardAt }
const sessions = new Map(); // peer -> { peer, consumer, number, sent, limit, cursors, heardAt }
const counters = {};
const link = { socket: null, session: Math.floor(Math.random() * 2 ** 30) + 1, received: 0, heardAt: 0 };
const router = new Router({ linger: 0, maxMessageSize: 1 << 20, sendTimeout: 0 });

function refuse(kind) {
  counters[`refused_${kind}`] = (counters[`refused_${kind}`] ?? 0) + 1;
  if (counters[`refused_${kind}`] < 5) console.error(JSON.stringify({ level: "warning", message: `Refused: ${kind}.` }));
}

function decode(type, bytes) {
  try {
    const message = type.decode(bytes);
    if (type === Chunk ? message.stream : message.version === 1) return message;
    refuse(message.version > 1 ? "version" : "garbage");
  } catch {
    refuse("garbage");
  }
  return null;
}

const nextSeq = (s) => s.base + s.log.length;
const least = (s, marks) => (Object.keys(marks).length ? Math.min(...Object.values(marks)) : nextSeq(s));

// ---- Consumer: the link to the rl-agent ----

function request() {
  const positions = [...streams.values()].map((s) => ({
    streamId: s.stream.id, epoch: s.stream.epoch, nextSeq: nextSeq(s), ackedSeq: least(s, s.acked),
  }));
  const message = { version: 1, consumer: "denoiser", session: link.session, received: link.received, credit: 256, positions };
  link.socket.send(Request.encode(message).finish()).catch(() => {}); // the producer is away; the next one will do
}

function newSession() {
  Object.assign(link, { session: link.session + 1, received: 0 });
  request();
}

async function consume(makeWorker) {
  link.socket?.close();
  const socket = new Dealer({ linger: 0, immediate: true, sendTimeout: 0, maxMessageSize: 64 << 20 });
  Object.assign(link, { socket, heardAt: Date.now() });
  socket.connect(fill(address, "rl-agent", 2));
  newSession();
  for await (const [bytes] of socket) {
    const delivery = decode(Delivery, bytes);
    if (!delivery) continue;
    link.heardAt = Date.now();
    if (delivery.session !== link.session) continue;
    if (delivery.offset !== link.received || !delivery.chunks.every((chunk) => take(chunk, makeWorker))) newSession();
    else if ((link.received += delivery.chunks.length) && delivery.chunks.length > 16) request();
    flush();
  }
}

// Returns false if the producer must be asked again.
function take(bytes, makeWorker) {
  let chunk = decode(Chunk, bytes);
  if (!chunk) return true;
  const { stream } = chunk;
  const key = keyOf(stream.id, stream.epoch);
  if (!streams.has(key)) {
    if (!stream.id || !(stream.fs >= 200) || !stream.channels.length || streams.size >= 64) return refuse("invalid"), true;
    const marks = () => Object.fromEntries(requiredFor(stream).map((name) => [name, 0]));
    const work = makeWorker(stream);
    streams.set(key, { stream, work, base: chunk.seq, log: [], nextSample: chunk.firstSample, acked: marks(), passed: marks() });
  }
  const s = streams.get(key);
  const gap = (nSamples, kind = GAP) => Chunk.create({
    stream: s.stream, seq: nextSeq(s), kind, firstSample: s.nextSample, nSamples, gapReason: "refused by the denoiser",
    acquiredUs: chunk.acquiredUs, samples: Buffer.alloc(0),
  });
  s.heardAt = Date.now();
  if (chunk.seq < nextSeq(s)) return refuse("duplicate"), true;
  if (chunk.seq > nextSeq(s)) {
    refuse("out_of_order");
    if (s.askedFor !== nextSeq(s)) return (s.askedFor = nextSeq(s)), false;
    if (chunk.seq - nextSeq(s) > 10000) return true;
    while (nextSeq(s) < chunk.seq) publish(s, gap(Math.max(0, chunk.firstSample - s.nextSample)));
  }
  const size = chunk.kind === DATA ? 4 * chunk.nSamples * s.stream.channels.length : 0;
  if (chunk.samples.length !== size || chunk.firstSample !== s.nextSample || chunk.kind > END) {
    refuse("invalid");
    chunk = chunk.kind === END ? gap(0, END) : gap(chunk.nSamples);
  }
  publish(s, chunk);
  return true;
}

// ---- Producer: the links to the classifiers, metrics and the recorder ----

function publish(s, chunk) {
  s.work(chunk);
  chunk.timings.push({ service: "denoiser", ageS: (performance.timeOrigin + performance.now()) / 1e3 - chunk.acquiredUs / 1e6 });
  s.log.push({ firstSample: s.nextSample, bytes: Chunk.encode(chunk).finish() });
  s.nextSample += chunk.nSamples;
}

function send(peer, delivery) {
  router.send([peer, Delivery.encode({ version: 1, sentUs: Date.now() * 1000, ...delivery }).finish()]).catch(() => {});
}

function flush() {
  for (const session of sessions.values()) {
    for (const [key, s] of streams) {
      let cursor = Math.max(session.cursors.get(key) ?? 0, s.base); // an observer that fell behind skips ahead
      while (cursor < nextSeq(s) && session.sent < session.limit) {
        send(session.peer, { session: session.number, offset: session.sent++, chunks: [s.log[cursor++ - s.base].bytes] });
      }
      session.cursors.set(key, cursor);
    }
  }
}

function answer(peer, message) {
  if (message.probe) return send(peer, { status: { service: "denoiser", counters, streams: streams.size } });
  const id = peer.toString("hex");
  if (sessions.get(id)?.number !== message.session) {
    sessions.set(id, { peer, number: message.session, sent: message.received, cursors: new Map() });
  }
  const session = Object.assign(sessions.get(id), { limit: message.received + message.credit, heardAt: Date.now() });
  let advanced = false;
  for (const position of message.positions) {
    const key = keyOf(position.streamId, position.epoch);
    session.cursors.set(key, Math.max(session.cursors.get(key) ?? 0, position.nextSeq));
    const s = streams.get(key);
    if (!s || !Object.hasOwn(s.acked, message.consumer)) continue;
    const before = least(s, s.acked);
    s.acked[message.consumer] = Math.max(s.acked[message.consumer], position.ackedSeq);
    s.passed[message.consumer] = Math.max(s.passed[message.consumer], Math.min(position.ackedSeq, position.nextSeq));
    advanced ||= least(s, s.acked) > before;
  }
  send(peer, { session: session.number, offset: session.sent });
  flush();
  if (advanced) request();
}

function tidy() {
  for (const [id, session] of sessions) if (Date.now() - session.heardAt > 10e3) sessions.delete(id);
  for (const [key, s] of streams) {
    const needed = Math.max(s.base, Math.min(least(s, s.passed), nextSeq(s)));
    const keepFrom = (s.log[needed - s.base]?.firstSample ?? s.nextSample) - 4 * s.stream.fs;
    for (; s.base < needed - 1 && s.log[0].firstSample < keepFrom; s.base++) s.log.shift();
    if (needed === nextSeq(s) && Date.now() - s.heardAt > 300e3) streams.delete(key);
  }
}

export async function runStage(makeWorker) {
  for (const signal of ["SIGTERM", "SIGBREAK"]) process.on(signal, () => process.exit(0)); // the second on Windows
  await router.bind(fill(env.MYOLINE_BIND ?? address, "denoiser", 3));
  consume(makeWorker);
  setInterval(() => {
    tidy();
    if (Date.now() - link.heardAt > 3000) consume(makeWorker);
    else request();
  }, 200);
  for await (const [peer, bytes] of router) {
    const message = decode(Request, bytes);
    if (message) answer(peer, message);
  }
}
