import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["wasm"] },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "prefer-const": "error" } },
  { files: ["src/**"], languageOptions: { globals: globals["shared-node-browser"] } },
  { files: ["example/**", "test/packed.test.js"], languageOptions: { globals: globals.browser } },
  { files: ["*.js", "test/**"], languageOptions: { globals: globals.node } },
];
