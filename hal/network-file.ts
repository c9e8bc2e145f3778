import type { Network } from "../src/network/model.js";
import { parseNetwork } from "../src/network/parse.js";
import { MAX_YAML_BYTES } from "../src/text/yaml-file.js";
import { readBounded } from "./files.js";

/** Reads and checks a network file, with `PATH=VALUE` overrides. */
export function readNetwork(path: string, set: readonly string[] = []): Network {
  return parseNetwork(readBounded(path, MAX_YAML_BYTES), { file: path, set });
}
