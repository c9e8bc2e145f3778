#!/usr/bin/env node
import { createRequire } from "node:module";

const [command, ...args] = process.argv.slice(2);
const files = args.filter((arg) => arg !== "--json");

// Scripts start `decode` for single frames. Its plain form skips the option parser and loads one file, which the build
// bundles from quick-decode.ts; that halves its start-up time.
if (command === "decode" && files.length <= 1 && !/^-./.test(files[0] ?? "")) {
  createRequire(import.meta.url)("./quick-decode.cjs");
} else {
  await import("./program.js");
}
