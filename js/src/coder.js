// One `lzkit_stream`, and its buffers in the module's memory.

import { isLight } from "./engine.js";
import { errorFor, LzkitError } from "./error.js";

/** @import { Engine, Exports, Instance } from "./engine.js" */

export const CONTINUE = 0;
export const FINISH = 2;
const MORE = 1;

/** `lzkit_input` and `lzkit_output` each have three words: data, size and pos. */
const WORD = 4;
const STRUCT_SIZE = 3 * WORD;
const INPUT_SIZE = 64 * 1024;
/** `decompress` joins its pieces, and most files need no second one of this size. */
const WHOLE_OUTPUT_SIZE = 4 * 2 ** 20;

/**
 * @param {unknown} data
 * @param {string} name What an error calls it.
 * @returns {Uint8Array}
 */
export function asBytes(data, name) {
  if (ArrayBuffer.isView(data)) {
    return new Uint8Array(data.buffer, data.byteOffset, data.byteLength);
  }
  // `instanceof` would miss one from another frame.
  if (Object.prototype.toString.call(data) === "[object ArrayBuffer]") {
    return new Uint8Array(/** @type {ArrayBuffer} */ (data));
  }
  throw new TypeError(`${name} must be a Uint8Array, another typed array or an ArrayBuffer`);
}

export class Coder {
  #engine;
  /** @type {Instance | undefined} */
  #instance;
  #stream = 0;
  /** The two structs, the input and the output, in a row. */
  #block = 0;
  #outputSize;

  /**
   * @param {Engine} engine
   * @param {object} options
   * @param {number} outputSize The longest piece that it gives.
   */
  constructor(engine, options, outputSize) {
    if (typeof options !== "object" || options === null) {
      throw new TypeError("the options must be an object");
    }
    this.#engine = engine;
    this.#outputSize = outputSize;
    this.#instance = engine.enter();
    try {
      this.#stream = this.#call((c) => c[engine.newStream]());
      this.#block = this.#allocate(this.#blockSize);
      for (const [name, value] of Object.entries(options)) {
        this.#set(name, value);
      }
    } catch (error) {
      this.free();
      throw error;
    }
  }

  get #blockSize() {
    return 2 * STRUCT_SIZE + INPUT_SIZE + this.#outputSize;
  }

  /**
   * Gives the output for all of `bytes`, and works only as far as that is asked for.
   * @param {Uint8Array} bytes
   * @param {number} intent
   * @returns {Generator<Uint8Array<ArrayBuffer>, void>}
   */
  *run(bytes, intent) {
    const [input, output] = [this.#block, this.#block + STRUCT_SIZE];
    const from = output + STRUCT_SIZE;
    const to = from + INPUT_SIZE;
    let [taken, filled] = [0, 0];
    do {
      const part = bytes.subarray(taken, (taken += INPUT_SIZE));
      const now = taken < bytes.length ? CONTINUE : intent;
      this.#bytes().set(part, from);
      this.#words(input).set([from, part.length, 0]);
      let status;
      do {
        this.#words(output).set([to, this.#outputSize, filled]);
        status = this.#call((c) => c.lzkit_process(this.#stream, input, output, now));
        filled = this.#words(output)[2];
        const isLast = status !== MORE && taken >= bytes.length;
        if (filled > 0 && (filled === this.#outputSize || isLast || status < 0)) {
          yield this.#bytes().slice(to, to + filled);
          filled = 0;
        }
        this.#check(status);
      } while (status === MORE);
    } while (taken < bytes.length);
  }

  /** The fault or the memory of another coder in its instance can end that. */
  get isWorthKeeping() {
    return !!this.#instance && isLight(this.#instance);
  }

  /** Starts it anew, and says whether that has succeeded. */
  reset() {
    return this.#call((c) => c.lzkit_reset(this.#stream)) === 0;
  }

  /** Frees its memory. A second call does nothing. */
  free() {
    const instance = this.#instance;
    this.#instance = undefined;
    if (instance && !instance.hasTrapped) {
      instance.exports.lzkit_free(this.#stream);
      if (this.#block) {
        instance.exports.lzkit_release(this.#block, this.#blockSize);
      }
      this.#engine.leave(instance);
    }
  }

  /**
   * @param {string} name
   * @param {unknown} value
   */
  #set(name, value) {
    if (name !== "dictionary" && !Object.hasOwn(this.#engine.settings, name)) {
      throw new TypeError(`unknown option ${JSON.stringify(name)}`);
    }
    if (value === undefined) {
      return;
    }
    if (name === "dictionary") {
      return this.#addDictionary(asBytes(value, name));
    }
    if (typeof value !== "number" || value < 0 || (!Number.isInteger(value) && value !== Infinity)) {
      throw new RangeError(`${name} must be a whole number from 0`);
    }
    const number = BigInt(Math.min(value, Number.MAX_SAFE_INTEGER));
    this.#check(this.#call((c) => c.lzkit_set(this.#stream, this.#engine.settings[name], number)));
  }

  /** @param {Uint8Array} bytes */
  #addDictionary(bytes) {
    const copy = this.#allocate(bytes.length);
    this.#bytes().set(bytes, copy);
    const status = this.#call((c) => c.lzkit_add_dictionary(this.#stream, copy, bytes.length));
    this.#call((c) => c.lzkit_release(copy, bytes.length));
    this.#check(status);
  }

  /** @param {number} size */
  #allocate(size) {
    // WebAssembly gives an address from 2 GiB on as a negative number.
    const block = size < 2 ** 31 ? this.#call((c) => c.lzkit_allocate(size)) >>> 0 : 0;
    if (!block) {
      throw new LzkitError("memory", `out of memory: could not allocate ${size} bytes`);
    }
    return block;
  }

  /** @param {number} status */
  #check(status) {
    if (status < 0) {
      const text = this.#bytes().subarray(this.#call((c) => c.lzkit_message(this.#stream)) >>> 0);
      throw errorFor(status, new TextDecoder().decode(text.subarray(0, text.indexOf(0))));
    }
  }

  /** A view lasts only until the memory grows, so each use gets a new one. */
  #bytes() {
    return new Uint8Array(this.#call((c) => c.memory.buffer));
  }

  /** @param {number} struct */
  #words(struct) {
    return new Uint32Array(
      this.#call((c) => c.memory.buffer),
      struct,
      STRUCT_SIZE / WORD,
    );
  }

  /**
   * @template T
   * @param {(c: Exports) => T} work
   * @returns {T}
   */
  #call(work) {
    const instance = this.#instance;
    if (!instance || instance.hasTrapped) {
      throw new LzkitError("internal", "the stream has been freed, or lost in the fault of another");
    }
    try {
      return work(instance.exports);
    } catch (cause) {
      instance.hasTrapped = true;
      throw new LzkitError("internal", "lzkit has run out of memory, or met a fault of its own", { cause });
    }
  }
}

/**
 * The coder of the last call without options. A new one would have to clear its buffers again, which
 * takes a tenth of the time.
 * @type {WeakMap<Engine, Coder>}
 */
const spares = new WeakMap();

/**
 * The spare coder if it can serve, or else a new one.
 * @param {Engine} engine
 * @param {object | undefined} options
 */
function takeCoder(engine, options) {
  const spare = spares.get(engine);
  spares.delete(engine);
  if (options === undefined && spare?.isWorthKeeping) {
    return spare;
  }
  spare?.free();
  return new Coder(engine, options === undefined ? {} : options, WHOLE_OUTPUT_SIZE);
}

/**
 * @param {Engine} engine
 * @param {unknown} data
 * @param {object | undefined} options
 * @returns {Uint8Array<ArrayBuffer>}
 */
export function runWhole(engine, data, options) {
  const bytes = asBytes(data, "the data");
  const coder = takeCoder(engine, options);
  try {
    const pieces = [...coder.run(bytes, FINISH)];
    if (pieces.length === 1) {
      return pieces[0];
    }
    const whole = new Uint8Array(pieces.reduce((size, piece) => size + piece.length, 0));
    pieces.forEach((piece, index) => whole.set(piece, index * WHOLE_OUTPUT_SIZE));
    return whole;
  } finally {
    if (options === undefined && coder.isWorthKeeping && coder.reset()) {
      spares.set(engine, coder);
    } else {
      coder.free();
    }
  }
}
