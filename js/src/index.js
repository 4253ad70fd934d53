export { compress, CompressionStream } from "./compress.js";
export { decompress, DecompressionStream, LzkitError } from "./decompress.js";
