// `tsc` holds the code to the declarations, and these to what a user writes.

import * as code from "../src/index.js";
import type * as declared from "../types/index.js";

export const lzkit: typeof declared = code;

export const text: ReadableStream<string> = new Blob([lzkit.compress(new Uint8Array(), { level: 1 })])
  .stream()
  .pipeThrough(new lzkit.DecompressionStream({ maxOutput: 9 }))
  .pipeThrough(new TextDecoderStream());
