// Does the work on one file, so that the page stays responsive.

import * as lzkit from "../src/index.js";

/**
 * @typedef {object} Report Each has one of these parts.
 * @property {number} [progress] From 0 to 1.
 * @property {string} [preview]
 * @property {string} [error]
 * @property {{ blob: Blob, name: string, sizes: [string, number][] }} [result] The first size is the content's.
 */

const MAGIC = [0x89, 0x4c, 0x5a, 0x4b];
const PREVIEW_LINES = 40;
const PREVIEW_SIZE = 16 * 1024;
/** The output is moved into a blob after this much, since a browser can keep those on disk. */
const PART_SIZE = 16 * 2 ** 20;

/** @param {Report} report */
function tell(report) {
  postMessage(report);
}

/**
 * The bytes of `file`. Reading them takes the progress from `start` to `end`.
 * @param {Blob} file
 * @param {number} start
 * @param {number} end
 */
function read(file, start, end) {
  let done = 0;
  /** @type {Transformer<Uint8Array<ArrayBuffer>, Uint8Array<ArrayBuffer>>} */
  const counter = {
    transform(chunk, output) {
      tell({ progress: start + ((end - start) * done) / file.size });
      done += chunk.length;
      output.enqueue(chunk);
    },
  };
  return file.stream().pipeThrough(new TransformStream(counter));
}

/**
 * @param {ReadableStream<Uint8Array<ArrayBuffer>>} stream
 * @param {(chunk: Uint8Array<ArrayBuffer>) => void} [watch]
 */
async function collect(stream, watch) {
  /** @type {Blob[]} */
  const parts = [];
  /** @type {Uint8Array<ArrayBuffer>[]} */
  const chunks = [];
  let size = 0;
  /** @param {Uint8Array<ArrayBuffer>} chunk */
  const write = (chunk) => {
    watch?.(chunk);
    chunks.push(chunk);
    if ((size += chunk.length) >= PART_SIZE) {
      parts.push(new Blob(chunks.splice(0)));
      size = 0;
    }
  };
  await stream.pipeTo(new WritableStream({ write }));
  return new Blob([...parts, ...chunks]);
}

/** @param {File} file */
async function open(file) {
  const decoder = new TextDecoder();
  let [text, left] = ["", PREVIEW_SIZE];
  const blob = await collect(read(file, 0, 1).pipeThrough(new lzkit.DecompressionStream()), (chunk) => {
    if (left > 0) {
      text += decoder.decode(chunk.subarray(0, left), { stream: true });
      left -= chunk.length;
      tell({ preview: text.split("\n", PREVIEW_LINES).join("\n") });
    }
  });
  const name = file.name.replace(/\.lzk$/, "") || "content";
  tell({
    result: {
      blob,
      name,
      sizes: [
        ["Content", blob.size],
        ["lzkit", file.size],
      ],
    },
  });
}

/** @param {File} file */
async function compress(file) {
  const blob = await collect(read(file, 0, 0.5).pipeThrough(new lzkit.CompressionStream()));
  let gzipSize = 0;
  const counter = new WritableStream({ write: (chunk) => void (gzipSize += chunk.length) });
  await read(file, 0.5, 1).pipeThrough(new CompressionStream("gzip")).pipeTo(counter);
  tell({
    result: {
      blob,
      name: `${file.name}.lzk`,
      sizes: [
        ["Content", file.size],
        ["lzkit", blob.size],
        ["gzip", gzipSize],
      ],
    },
  });
}

addEventListener("message", async (/** @type {MessageEvent<File>} */ { data: file }) => {
  try {
    const start = new Uint8Array(await file.slice(0, MAGIC.length).arrayBuffer());
    const isCompressed = file.name.endsWith(".lzk") || MAGIC.every((byte, index) => start[index] === byte);
    await (isCompressed ? open(file) : compress(file));
  } catch (error) {
    tell({ error: error instanceof Error ? error.message : String(error) });
  }
});
