// How fast `decompress` is beside Node's `gunzipSync`, and `compress` beside `gzipSync`.
//
// Usage: node bench.js FOLDER...

import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";

import { compress, decompress } from "./src/index.js";

const ROUNDS = 9;
/** Each turn repeats its work for this many milliseconds. */
const TURN = 20;

/** @param {() => unknown} work */
function timeOf(work) {
  const start = performance.now();
  let count = 0;
  do {
    work();
    count++;
  } while (performance.now() - start < TURN);
  return (performance.now() - start) / count;
}

/**
 * The median of how many times as fast `ours` is, in turns.
 * @param {() => unknown} ours
 * @param {() => unknown} theirs
 */
function race(ours, theirs) {
  const ratios = Array.from({ length: ROUNDS }, () => timeOf(theirs) / timeOf(ours));
  return ratios.sort((one, other) => one - other)[ROUNDS >> 1];
}

/** @param {number[]} values */
function summary(values) {
  const mean = Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
  return `${mean.toFixed(2)} (${Math.min(...values).toFixed(2)}–${Math.max(...values).toFixed(2)})`;
}

/** @param {string} path */
function measure(path) {
  const plain = readFileSync(path);
  const [ours, theirs] = [compress(plain), gzipSync(plain)];
  if (!plain.equals(decompress(ours))) {
    throw new Error(`${path} has not come back`);
  }
  // With a buffer that holds all of it, zlib is at its best.
  const roomy = { chunkSize: plain.length + 64 };
  return [
    ours.length / theirs.length,
    race(
      () => compress(plain),
      () => gzipSync(plain),
    ),
    race(
      () => decompress(ours),
      () => gunzipSync(theirs),
    ),
    race(
      () => decompress(ours),
      () => gunzipSync(theirs, roomy),
    ),
  ];
}

/**
 * @param {string} name
 * @param {number[][]} files
 */
function print(name, files) {
  console.log(`| ${name} | ${files[0].map((_, column) => summary(files.map((file) => file[column]))).join(" | ")} |`);
}

console.log(
  "| Over Node's gzip | Size | Speed of encoding | Speed of decoding | The same, if zlib is told the size |\n|---|--:|--:|--:|--:|",
);
const all = process.argv.slice(2).flatMap((folder) => {
  const files = readdirSync(folder).map((name) => measure(join(folder, name)));
  print(`\`${folder}\``, files);
  return files;
});
print("All", all);
