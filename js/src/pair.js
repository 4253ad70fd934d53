// A readable and a writable stream around a coder.
//
// A `TransformStream` would have to put out all that one chunk becomes, which may be gigabytes, and
// browsers do not tell it of a cancel.

import { asBytes, Coder, CONTINUE, FINISH } from "./coder.js";

/** @import { Engine } from "./engine.js" */

const PIECE_SIZE = 256 * 1024;
/** Work stops while this much output has not been read. */
const MOST_UNREAD = PIECE_SIZE;

/**
 * Frees the coder of a pair that is dropped before its end.
 * @type {FinalizationRegistry<Coder>}
 */
const forgotten = /* @__PURE__ */ new FinalizationRegistry((coder) => coder.free());

export class Pair {
  #coder;
  /** @type {Uint8Array<ArrayBuffer>[]} */
  #unread = [];
  #unreadSize = 0;
  /**
   * What the reader gets after those.
   * @type {"open" | "closed" | { reason: unknown }}
   */
  #ending = "open";
  /** @type {(() => void)[]} */
  #waiting = [];

  /**
   * @param {Engine} engine
   * @param {object} options
   */
  constructor(engine, options) {
    this.#coder = new Coder(engine, options, PIECE_SIZE);
    forgotten.register(this, this.#coder, this);
    /** @type {WritableStreamDefaultController} */
    let input;
    /** @type {WritableStream<ArrayBufferView | ArrayBuffer>} */
    this.writable = new WritableStream({
      start: (controller) => {
        input = controller;
        // `abort` itself comes only after a write that may be waiting for the reader.
        controller.signal?.addEventListener("abort", () => this.#end({ reason: controller.signal.reason }));
      },
      write: (chunk) => this.#pass(chunk, CONTINUE),
      close: () => this.#pass(new Uint8Array(), FINISH).then(() => this.#end("closed")),
      abort: (reason) => this.#end({ reason }),
    });
    /** @type {ReadableStream<Uint8Array<ArrayBuffer>>} */
    this.readable = new ReadableStream(
      {
        pull: (output) => this.#deliver(output),
        cancel: (reason) => {
          this.#unread = [];
          this.#end({ reason });
          input.error(reason);
        },
      },
      { highWaterMark: 0 },
    );
  }

  /**
   * @param {unknown} chunk
   * @param {number} intent
   */
  async #pass(chunk, intent) {
    try {
      this.#check();
      for (const piece of this.#coder.run(asBytes(chunk, "a chunk"), intent)) {
        while (this.#unreadSize >= MOST_UNREAD && this.#ending === "open") {
          await this.#change();
        }
        this.#check();
        this.#unread.push(piece);
        this.#unreadSize += piece.length;
        this.#wake();
      }
    } catch (reason) {
      this.#end({ reason });
      throw reason;
    }
  }

  /** @param {ReadableStreamDefaultController<Uint8Array<ArrayBuffer>>} output */
  async #deliver(output) {
    while (this.#unread.length === 0 && this.#ending === "open") {
      await this.#change();
    }
    const piece = this.#unread.shift();
    if (piece) {
      this.#unreadSize -= piece.length;
      output.enqueue(piece);
      return this.#wake();
    }
    this.#check();
    output.close();
  }

  #check() {
    if (typeof this.#ending === "object") {
      throw this.#ending.reason;
    }
  }

  /** @param {"closed" | { reason: unknown }} ending */
  #end(ending) {
    if (this.#ending === "open") {
      this.#ending = ending;
      forgotten.unregister(this);
      this.#coder.free();
      this.#wake();
    }
  }

  /** @returns {Promise<void>} */
  #change() {
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  #wake() {
    this.#waiting.splice(0).forEach((resolve) => resolve());
  }
}
