import wasm from "../wasm/encoder.js";
import { runWhole } from "./coder.js";
import { Engine } from "./engine.js";
import { Pair } from "./pair.js";

/** @import { CompressOptions } from "../types/index.js" */

const engine = /* @__PURE__ */ new Engine(wasm, "lzkit_encoder_new", { level: 1 });

/** @type {typeof import("../types/index.js").compress} */
export function compress(data, options) {
  return runWhole(engine, data, options);
}

export class CompressionStream extends Pair {
  /** @param {CompressOptions} options */
  constructor(options = {}) {
    super(engine, options);
  }
}
