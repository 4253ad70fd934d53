import type { Bytes } from "./decompress.js";

export * from "./decompress.js";

export interface CompressOptions {
  /** From 1 (fastest) to 9 (smallest). The default is 3. */
  level?: number;
  /** Bytes that the data is likely to repeat. The reader needs the same ones. */
  dictionary?: Bytes;
}

/** Compresses into one frame, with the bytes that the `lzkit` command writes. */
export function compress(data: Bytes, options?: CompressOptions): Uint8Array<ArrayBuffer>;

/** The same for `pipeThrough`. The bytes do not depend on how the input is cut into chunks. */
export class CompressionStream {
  constructor(options?: CompressOptions);
  readonly readable: ReadableStream<Uint8Array<ArrayBuffer>>;
  readonly writable: WritableStream<Bytes>;
}
