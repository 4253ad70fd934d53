// Instances of the WebAssembly modules. Streams share one, since a browser allows only about a hundred.

import { fromText } from "./embedding.js";

/**
 * The functions of `lzkit.h`, with addresses for pointers, and two for memory.
 * @typedef {object} Exports
 * @property {WebAssembly.Memory} memory
 * @property {() => number} lzkit_encoder_new
 * @property {() => number} lzkit_decoder_new
 * @property {(stream: number, setting: number, value: bigint) => number} lzkit_set
 * @property {(stream: number, data: number, size: number) => number} lzkit_add_dictionary
 * @property {(stream: number, input: number, output: number, intent: number) => number} lzkit_process
 * @property {(stream: number) => number} lzkit_reset
 * @property {(stream: number) => number} lzkit_message
 * @property {(stream: number) => void} lzkit_free
 * @property {(size: number) => number} lzkit_allocate
 * @property {(block: number, size: number) => void} lzkit_release
 */

/**
 * @typedef {object} Instance
 * @property {Exports} exports
 * @property {number} users
 * @property {boolean} hasTrapped Its memory may then be in any state.
 */

/** The memory of an instance never shrinks. So one with more than this is dropped once it is idle. */
const MOST_IDLE_MEMORY = 96 * 2 ** 20;
/** An instance can have 4 GiB. From this much on, new streams get another. */
const MOST_SHARED_MEMORY = 2 ** 30;

/** @param {Instance} instance */
export function isLight({ exports, hasTrapped }) {
  return !hasTrapped && exports.memory.buffer.byteLength <= MOST_IDLE_MEMORY;
}

/** One direction's module, which is compiled when it is first used. */
export class Engine {
  /** @type {WebAssembly.Module | undefined} */
  #module;
  /** @type {Instance | undefined} */
  #instance;

  /**
   * @param {string} wasm
   * @param {"lzkit_encoder_new" | "lzkit_decoder_new"} newStream
   * @param {Record<string, number>} settings The number of each option in `lzkit.h`.
   */
  constructor(wasm, newStream, settings) {
    this.wasm = wasm;
    this.newStream = newStream;
    this.settings = settings;
  }

  /** @returns {Instance} */
  enter() {
    const last = this.#instance;
    if (last && !last.hasTrapped && last.exports.memory.buffer.byteLength < MOST_SHARED_MEMORY) {
      last.users++;
      return last;
    }
    this.#module ??= new WebAssembly.Module(fromText(this.wasm));
    const exports = /** @type {Exports} */ (new WebAssembly.Instance(this.#module).exports);
    return (this.#instance = { exports, users: 1, hasTrapped: false });
  }

  /** @param {Instance} instance */
  leave(instance) {
    if (--instance.users === 0 && !isLight(instance) && this.#instance === instance) {
      this.#instance = undefined;
    }
  }
}
