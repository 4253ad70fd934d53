import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";

import { compress, decompress, LzkitError } from "../src/index.js";
import { root, table } from "./common.js";

const stored = join(root, "tests", "format");
const plain = table(20_000);

test("every stored frame of every version is read", () => {
  const folders = ["v1", "v2", "v3", "v4"].map((name) => join(stored, name));
  const first = (name) => folders.map((folder) => join(folder, name)).find(existsSync);
  let count = 0;
  for (const folder of folders) {
    for (const name of readdirSync(folder).filter((name) => name.endsWith(".lzk"))) {
      const [content, settings] = name.split(".");
      const dictionary = readFileSync(first(`${settings}.dictionary`) ?? first("dictionary.plain"));
      const got = decompress(readFileSync(join(folder, name)), { dictionary });
      assert.ok(readFileSync(first(`${content}.plain`)).equals(got), name);
      count++;
    }
  }
  assert.ok(count > 200);
});

test("each conformance file ends as its case says", () => {
  const cases = readFileSync(join(stored, "conformance", "cases.txt"), "utf8");
  const dictionary = Buffer.from("a dictionary of some words");
  const codes = { trailing: "damaged", "wrong-dictionary": "dictionary" };
  const found = [...cases.matchAll(/^file (\S+)[^]*?^ {2}expect (\S+)/gm)];
  assert.ok(found.length > 30);
  for (const [, name, ending] of found) {
    const read = () => decompress(readFileSync(join(stored, "conformance", name)), { dictionary });
    if (ending === "ok") {
      read();
    } else {
      assert.throws(read, { code: codes[ending] ?? ending }, name);
    }
  }
});

test("the bytes are the command's", { skip: !process.env.LZKIT && "LZKIT does not name the command" }, () => {
  const files = [
    "tests/sizes.tsv",
    "Cargo.lock",
    "docs/desktop.png",
    "tests/format/v4/json.plain",
    "tests/format/v4/utf16le.plain",
  ];
  const cases = files.flatMap((name) => [1, 2, 3, 4, 6, 7, 9].map((level) => [readFileSync(join(root, name)), level]));
  for (const [input, level] of [...cases, [table(500_000), 3], [Buffer.alloc(0), 3]]) {
    const expected = execFileSync(process.env.LZKIT, [`-${level}`], { input, maxBuffer: Infinity });
    assert.ok(expected.equals(compress(input, { level })), `${input.length} bytes at level ${level}`);
  }
});

test("any bytes come back, and a result is the caller's own", () => {
  const long = table(600_000);
  const results = [long, plain, Buffer.alloc(0), long.subarray(3, 4 * 2 ** 20 + 3)].map((data) => [
    data,
    decompress(compress(data)),
  ]);
  results.forEach(([data, got]) => assert.ok(data.equals(got)));
  const words = new Uint16Array([1, 2, 3]);
  assert.deepEqual(decompress(compress(words).buffer), new Uint8Array(words.buffer));
});

test("each fault is an Error that names its cause, and the next call works", () => {
  const [frame, needy] = [compress(plain), compress(plain, { dictionary: plain })];
  const flipped = frame.map((byte, index) => (index === 99 ? byte ^ 1 : byte));
  for (const [data, options, code, message] of [
    [frame.subarray(0, -1), undefined, "truncated", /truncated/],
    [new Uint8Array(), undefined, "truncated", /empty/],
    [flipped, undefined, "damaged", /damaged/],
    [plain, undefined, "format", /not lzkit/],
    [needy, undefined, "dictionary", /missing dictionary/],
    [frame, { maxOutput: plain.length - 1 }, "limit", /output limit/],
    [frame, { maxMemory: 1000 }, "limit", /memory limit/],
  ]) {
    assert.throws(
      () => decompress(data, options),
      (error) => error instanceof LzkitError && error.code === code && message.test(error.message),
    );
    assert.ok(plain.equals(decompress(frame)));
  }
  assert.ok(plain.equals(decompress(needy, { dictionary: plain, maxOutput: plain.length, maxMemory: Infinity })));
});

test("wrong arguments are refused", () => {
  for (const level of [0, 10, 2.5, -1, NaN, "3", 2 ** 32 + 3]) {
    assert.throws(() => compress(plain, { level }), RangeError);
  }
  for (const wrong of [
    ["text"],
    [null],
    [plain, 3],
    [plain, null],
    [plain, { maxOutput: 9 }],
    [plain, { dictionary: "text" }],
  ]) {
    assert.throws(() => compress(...wrong), TypeError);
  }
});
