/** @import { ErrorCode } from "../types/decompress.js" */

/**
 * The errors of `lzkit.h`, from -1 on.
 * @type {ErrorCode[]}
 */
const CODES = [
  "usage",
  "setting",
  "truncated",
  "damaged",
  "format",
  "unsupported",
  "dictionary",
  "limit",
  "memory",
  "internal",
];

export class LzkitError extends Error {
  /**
   * @param {ErrorCode} code
   * @param {string} message
   * @param {ErrorOptions} [options]
   */
  constructor(code, message, options) {
    super(message, options);
    this.name = "LzkitError";
    this.code = code;
  }
}

/**
 * @param {number} status A negative result of the C interface.
 * @param {string} message
 * @returns {Error}
 */
export function errorFor(status, message) {
  const code = CODES[-1 - status] ?? "internal";
  return code === "setting" ? new RangeError(message) : new LzkitError(code, message);
}
