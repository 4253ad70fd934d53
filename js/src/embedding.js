// Bytes as a string of printable ASCII. Base64 would hide their repeats from gzip, and make the download a
// third larger. Here the commonest bytes take one character each, and the others a prefix and a character.
//
// The text starts with the 256 bytes in hexadecimal, the commonest first.

/** The digits are the characters from this one on, but for the backslash. */
const FIRST = "#".charCodeAt(0);
const BACKSLASH = "\\".charCodeAt(0);
const DIGITS = 91;
/** The last two digits are the prefixes. */
const SINGLES = DIGITS - 2;
const TABLE_SIZE = 2 * 256;

/** @param {Uint8Array} bytes */
export function toText(bytes) {
  const counts = new Uint32Array(256);
  bytes.forEach((byte) => counts[byte]++);
  const table = [...counts.keys()].sort((one, other) => counts[other] - counts[one]);
  /** @param {number} digit */
  const letter = (digit) => String.fromCharCode(FIRST + digit + Number(FIRST + digit >= BACKSLASH));
  const spellings = [...counts.keys()].map((byte) => {
    const later = table.indexOf(byte) - SINGLES;
    return later < 0 ? letter(later + SINGLES) : letter(SINGLES + Math.floor(later / DIGITS)) + letter(later % DIGITS);
  });
  return [
    ...table.map((byte) => byte.toString(16).padStart(2, "0")),
    ...Array.from(bytes, (byte) => spellings[byte]),
  ].join("");
}

/** @param {string} text */
export function fromText(text) {
  const table = Uint8Array.from({ length: 256 }, (_, rank) => parseInt(text.slice(2 * rank, 2 * rank + 2), 16));
  /** @param {number} place */
  const digit = (place) => text.charCodeAt(place) - FIRST - Number(text.charCodeAt(place) > BACKSLASH);
  const bytes = new Uint8Array(text.length);
  let size = 0;
  for (let place = TABLE_SIZE; place < text.length; place++) {
    const first = digit(place);
    bytes[size++] = table[first < SINGLES ? first : SINGLES + (first - SINGLES) * DIGITS + digit(++place)];
  }
  return bytes.subarray(0, size);
}
