/** Any typed array, a `DataView`, Node's `Buffer`, or an `ArrayBuffer`. */
export type Bytes = ArrayBufferView | ArrayBuffer;

export interface DecompressOptions {
  /** The most bytes of output. By default there is no limit, so set one for input that you do not trust. */
  maxOutput?: number;
  /** The most bytes of working memory. The default of 256 MiB reads what any level writes. */
  maxMemory?: number;
  /** The dictionary, or the old file of a patch, that the data was compressed with. */
  dictionary?: Bytes;
}

/** Later releases may add more. */
export type ErrorCode =
  | "truncated"
  | "damaged"
  | "format"
  | "unsupported"
  | "dictionary"
  | "limit"
  | "memory"
  | "usage"
  | "internal"
  | (string & {});

/** Data that cannot be read or written. The message names the cause. Wrong options are a `TypeError` or a `RangeError`. */
export class LzkitError extends Error {
  constructor(code: ErrorCode, message: string);
  readonly code: ErrorCode;
}

/** Decompresses one or more frames of any version. */
export function decompress(data: Bytes, options?: DecompressOptions): Uint8Array<ArrayBuffer>;

/** The same for `pipeThrough`. It gives only verified bytes, and an error comes after those before it. */
export class DecompressionStream {
  constructor(options?: DecompressOptions);
  readonly readable: ReadableStream<Uint8Array<ArrayBuffer>>;
  readonly writable: WritableStream<Bytes>;
}
