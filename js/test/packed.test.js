// The output of `npm pack`, installed in an empty folder: in Node, and in Chromium with and without Vite.
// And the example page. Chromium has to be on the PATH.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { after, before, test } from "node:test";
import { gzipSync } from "node:zlib";

import { chromium } from "playwright-core";
import * as vite from "vite";

import { compress, decompress } from "../src/index.js";
import { root, table } from "./common.js";

const folder = mkdtempSync(join(tmpdir(), "lzkit-"));
const put = (name, content) => writeFileSync(join(folder, name), content);
const run = (program, ...words) =>
  execFileSync(program, words, { cwd: folder, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
const plain = table(20_000);

const server = createServer((request, response) => {
  const path = join(folder, new URL(request.url, "http://localhost").pathname);
  response.writeHead(existsSync(path) ? 200 : 404, {
    "content-type": path.endsWith(".js") ? "text/javascript" : "text/html",
  });
  response.end(existsSync(path) ? readFileSync(path) : "");
});
let browser;

before(async () => {
  put("package.json", '{ "type": "module" }');
  run("npm", "pack", "--silent", join(root, "js"));
  run("npm", "install", "--silent", "--offline", `./${readdirSync(folder).find((name) => name.endsWith(".tgz"))}`);
  put("sales.csv.lzk", compress(plain));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const executablePath = process.env.PATH.split(delimiter)
    .map((place) => join(place, "chromium"))
    .find(existsSync);
  browser = await chromium.launch({ executablePath });
});

after(async () => {
  await browser?.close();
  server.close();
  rmSync(folder, { recursive: true });
});

async function visit(path, port = server.address().port) {
  const page = await browser.newPage();
  await page.goto(`http://127.0.0.1:${port}/${path}`);
  return page;
}

/** Puts the length of the file's content into the title, after a round trip. */
const BOTH_WAYS = `
  import { compress, CompressionStream, decompress, DecompressionStream } from "lzkit";
  const content = (await fetch("/sales.csv.lzk")).body.pipeThrough(new DecompressionStream());
  const frame = await new Response(content.pipeThrough(new CompressionStream())).arrayBuffer();
  document.title = decompress(compress(decompress(frame))).length;`;
const ONLY_DECODING = `
  import { decompress } from "lzkit";
  document.title = decompress(await (await fetch("/sales.csv.lzk")).arrayBuffer()).length;`;

async function expectLength(page) {
  await page.waitForFunction((title) => document.title === title, String(plain.length));
}

test("the code of the manual runs in Node", () => {
  const pages = ["README.md", "docs/javascript.md"].map((page) => readFileSync(join(root, page), "utf8"));
  const blocks = [...pages.join("").matchAll(/^```js\n([^]*?)^```/gm)];
  const printed = blocks.map(([, code]) => (put("manual.js", code), run(process.execPath, "manual.js")));
  assert.deepEqual(printed, ["city,degrees\n", "round and round\n", "0,shop 0,0.50\n", "truncated\n"]);
});

test("a page needs no bundler", async () => {
  const imports = JSON.stringify({ imports: { lzkit: "./node_modules/lzkit/src/index.js" } });
  put("direct.html", `<script type="importmap">${imports}</script><script type="module">${BOTH_WAYS}</script>`);
  await expectLength(await visit("direct.html"));
});

test("Vite needs no configuration, and leaves the encoder out of a page that only decodes", async (context) => {
  const settings = { root: folder, configFile: false, logLevel: "error" };
  const sizes = [];
  for (const code of [ONLY_DECODING, BOTH_WAYS]) {
    put("index.html", `<script type="module">${code}</script>`);
    await vite.build({ ...settings, base: "./" });
    await expectLength(await visit("dist/index.html"));
    const assets = readdirSync(join(folder, "dist", "assets")).map((name) =>
      readFileSync(join(folder, "dist", "assets", name)),
    );
    sizes.push(gzipSync(Buffer.concat(assets)).length);
  }
  context.diagnostic(`gzipped: ${sizes[0]} bytes to decode, ${sizes[1]} for both directions`);
  assert.ok(sizes[0] < 150 * 1024 && sizes[0] < sizes[1] / 2);
  const development = await (await vite.createServer({ ...settings, server: { host: "127.0.0.1", port: 0 } })).listen();
  context.after(() => development.close());
  await expectLength(await visit("", development.httpServer.address().port));
});

test("the example opens and compresses files, and their text stays text", async () => {
  cpSync(join(root, "js", "example"), join(folder, "node_modules", "lzkit", "example"), { recursive: true });
  const page = await visit("node_modules/lzkit/example/index.html");
  const choose = (name, bytes) => page.setInputFiles("#file", { name, mimeType: "", buffer: Buffer.from(bytes) });
  const saved = async () => {
    const [download] = await Promise.all([page.waitForEvent("download"), page.click("#save")]);
    return readFileSync(await download.path());
  };
  const markup = Buffer.concat([Buffer.from("<img src=x>\n"), plain]);
  await choose("<img src=x>.lzk", compress(markup));
  assert.ok(markup.equals(await saved()));
  assert.match(await page.textContent("#preview"), /^<img src=x>\n0,shop 0/);
  assert.equal(await page.locator("img").count(), 0);

  await choose("cut.lzk", compress(plain).subarray(0, -1));
  await page.waitForSelector("#status.error");
  assert.match(await page.textContent("#status"), /^cut.lzk: .*truncated/);
  assert.ok(await page.isHidden("#save"));

  // The page sees the progress move, so it is not blocked meanwhile.
  const seen = await page.evaluate(async () => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File(Array(30).fill("a line of a long file\n".repeat(50_000)), "long.txt"));
    dispatchEvent(new DragEvent("drop", { dataTransfer }));
    const [bar, values] = [document.querySelector("#progress"), new Set()];
    while (!bar.hidden) {
      values.add(bar.value);
      await new Promise((resolve) => setTimeout(resolve));
    }
    return values.size;
  });
  assert.ok(seen > 2);
  assert.match(await page.textContent("#sizes"), /^Content33,000,000 bytes100.0%lzkit.*gzip/);
  assert.equal(decompress(await saved()).length, 33_000_000);
});
