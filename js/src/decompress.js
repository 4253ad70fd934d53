import wasm from "../wasm/decoder.js";
import { runWhole } from "./coder.js";
import { Engine } from "./engine.js";
import { Pair } from "./pair.js";

export { LzkitError } from "./error.js";

/** @import { DecompressOptions } from "../types/decompress.js" */

const engine = /* @__PURE__ */ new Engine(wasm, "lzkit_decoder_new", { maxOutput: 2, maxMemory: 3 });

/** @type {typeof import("../types/decompress.js").decompress} */
export function decompress(data, options) {
  return runWhole(engine, data, options);
}

export class DecompressionStream extends Pair {
  /** @param {DecompressOptions} options */
  constructor(options = {}) {
    super(engine, options);
  }
}
