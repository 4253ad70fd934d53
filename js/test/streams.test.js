import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";

import { compress, CompressionStream, DecompressionStream } from "../src/index.js";
import { inChunks, joined, table } from "./common.js";

/** The memory of each instance that the package has made. */
const memories = [];
WebAssembly.Instance = class extends WebAssembly.Instance {
  constructor(module) {
    super(module);
    memories.push(this.exports.memory);
  }
};
const held = () => memories.reduce((sum, memory) => sum + memory.buffer.byteLength, 0);

const plain = table(60_000);
const frame = compress(plain);

test("the bytes do not depend on the chunks, with many streams at once", async () => {
  const both = async (size) => {
    const packed = await joined(inChunks(plain, size).pipeThrough(new CompressionStream()));
    assert.ok(packed.equals(frame));
    assert.ok(plain.equals(await joined(inChunks(packed, size >> 7).pipeThrough(new DecompressionStream()))));
  };
  await Promise.all([500, 4096, 65_536, 65_537, 10 ** 9].map(both));
});

test("an error comes after the bytes before it, and reaches both ends", async () => {
  for (const [input, code] of [
    [frame.subarray(0, -1), "truncated"],
    [Buffer.concat([frame, plain]), "damaged"],
  ]) {
    const { readable, writable } = new DecompressionStream();
    const [writer, chunks] = [writable.getWriter(), []];
    const written = assert.rejects(
      writer.write(input).then(() => writer.close()),
      { code },
    );
    await assert.rejects(readable.pipeTo(new WritableStream({ write: (chunk) => void chunks.push(chunk) })), { code });
    await written;
    assert.ok(plain.equals(Buffer.concat(chunks)));
  }
  await assert.rejects(new CompressionStream().writable.getWriter().write("text"), TypeError);
  assert.throws(() => new CompressionStream("gzip"), TypeError);
});

test("a short chunk that holds gigabytes is decoded only as far as it is read", async () => {
  const bomb = Buffer.concat(Array(1000).fill(compress(new Uint8Array(8 * 2 ** 20), { level: 1 })));
  const { readable, writable } = new DecompressionStream();
  const [reader, before] = [readable.getReader(), process.memoryUsage().arrayBuffers];
  const writing = assert.rejects(writable.getWriter().write(bomb), /enough/);
  await reader.read();
  await sleep(50);
  assert.ok(process.memoryUsage().arrayBuffers - before < 8 * 2 ** 20);
  await reader.cancel(new Error("enough"));
  await writing;
});

test("a cancel, an abort and an error each free the memory", async () => {
  const stops = [
    ({ readable }) => readable.cancel(),
    (_, writer) => writer.abort(),
    ({ readable }, writer) => Promise.all([writer.write(null), joined(readable)].map((step) => assert.rejects(step))),
  ];
  const round = async () => {
    for (const [Stream, input] of [
      [CompressionStream, plain],
      [DecompressionStream, frame],
    ]) {
      for (const stop of stops) {
        const pair = new Stream();
        const writer = pair.writable.getWriter();
        const writing = writer.write(input).catch(() => {});
        await sleep(0);
        await Promise.all([stop(pair, writer), writing]);
      }
    }
  };
  await round();
  const before = held();
  for (let count = 0; count < 30; count++) {
    await round();
  }
  assert.ok(held() - before < 8 * 2 ** 20);
});

test("5 GB pass in constant memory", async () => {
  const chunk = Buffer.alloc(10 ** 6, "a line that comes again and again\n");
  let [sent, size, early, most] = [0, 0, 0, 0];
  const source = new ReadableStream({ pull: (output) => (sent++ < 5000 ? output.enqueue(chunk) : output.close()) });
  for await (const piece of source
    .pipeThrough(new CompressionStream({ level: 1 }))
    .pipeThrough(new DecompressionStream())) {
    assert.equal(piece[0], chunk[size % chunk.length]);
    size += piece.length;
    early = size < 10 ** 8 ? held() : early;
    most = Math.max(most, process.memoryUsage.rss());
  }
  assert.equal(size, 5 * 10 ** 9);
  assert.ok(held() - early < 2 ** 20 && most < 2 ** 30, `${early}, ${held()}, ${most}`);
});
