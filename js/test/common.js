import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../../", import.meta.url));

export function table(rows) {
  return Buffer.from(Array.from({ length: rows }, (_, n) => `${n},shop ${n % 7},${(n * n) % 977}.50\n`).join(""));
}

export function inChunks(bytes, size) {
  let start = 0;
  return new ReadableStream({
    pull: (output) => (start < bytes.length ? output.enqueue(bytes.subarray(start, (start += size))) : output.close()),
  });
}

export async function joined(stream) {
  return Buffer.from(await new Response(stream).arrayBuffer());
}
