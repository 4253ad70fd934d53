// Builds the C interface as WebAssembly, once for each direction, and embeds each in a module of `wasm`.
// Embedded, it needs no fetch, no `await` and no help from a bundler.

import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";

import { toText } from "./src/embedding.js";

const TARGET = "wasm32-unknown-unknown";
const here = fileURLToPath(new URL(".", import.meta.url));
const capi = join(here, "..", "capi");
const built = resolve(process.env.CARGO_TARGET_DIR ?? join(capi, "target"));

/**
 * @param {string} program
 * @param {string[]} words
 */
function succeeds(program, words) {
  return spawnSync(program, words, { stdio: ["ignore", 2, 2] }).status === 0;
}

/** The PATH on which Rust has the target. Where rustup cannot add it, conda-forge has it. */
function pathWithTarget() {
  const path = process.env.PATH ?? "";
  const folder = spawnSync("rustc", ["--print", "target-libdir", "--target", TARGET], { encoding: "utf8" }).stdout;
  const own = join(built, "wasm-toolchain");
  if (!existsSync(join(own, "lib", "rustlib", TARGET))) {
    if ((folder && existsSync(folder.trim())) || succeeds("rustup", ["target", "add", TARGET])) {
      return path;
    }
    const packages = ["rust", `rust-std-${TARGET}`];
    if (
      !succeeds("micromamba", ["create", "--quiet", "--yes", "--prefix", own, "--channel", "conda-forge", ...packages])
    ) {
      throw new Error(`The build needs Rust with the target ${TARGET}: run \`rustup target add ${TARGET}\``);
    }
  }
  return join(own, "bin") + delimiter + path;
}

// Less unrolling and inlining makes the modules a sixth smaller, at about the same speed.
const LLVM_FLAGS = [
  "-unroll-threshold=60",
  "-unroll-runtime=false",
  "-force-vector-interleave=1",
  "-inline-threshold=45",
  "-inlinehint-threshold=150",
];
const rustFlags = [
  "-Ctarget-feature=+simd128",
  ...LLVM_FLAGS.map((flag) => `-Cllvm-args=${flag}`),
  // The builder's folders are nobody else's business.
  ...[homedir(), join(here, "..")].map((folder) => `--remap-path-prefix=${folder}=`),
];
const env = { ...process.env, PATH: pathWithTarget(), CARGO_ENCODED_RUSTFLAGS: rustFlags.join("\x1F") };
mkdirSync(join(here, "wasm"), { recursive: true });
for (const direction of ["encoder", "decoder"]) {
  const flags = [
    "--profile",
    "wasm",
    "--target",
    TARGET,
    "--target-dir",
    built,
    "--no-default-features",
    "--features",
    direction,
  ];
  execFileSync("cargo", ["rustc", "--quiet", "--crate-type", "cdylib", ...flags], {
    cwd: capi,
    env,
    stdio: ["ignore", 2, 2],
  });
  const bytes = readFileSync(join(built, TARGET, "wasm", "lzkit.wasm"));
  const source = `/** @type {string} */\nexport default "${toText(bytes)}";\n`;
  writeFileSync(join(here, "wasm", `${direction}.js`), source);
  console.error(
    `${direction}: ${bytes.length} bytes of WebAssembly, and ${gzipSync(source).length} embedded and gzipped`,
  );
}
