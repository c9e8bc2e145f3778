import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";

/** The URL of a compiled module of this package, such as `hal/realtime/bus-thread.js`. A thread can load no other. */
export function builtModule(path: string): URL {
  return pathToFileURL(createRequire(import.meta.url).resolve(`#dist/${path}`));
}
