import { ProfibusError } from "../errors.js";
import { isRecord } from "./keys.js";
import { didYouMean } from "./nearest.js";
import { parseYamlTree, type YamlTree } from "./yaml-tree.js";

/**
 * Applies `PATH=VALUE`. The path is keys joined by dots, where `*` stands for every entry; several paths may be joined
 * by `+`. The value is YAML, and `null` removes the entry.
 */
export function applyOverride(tree: YamlTree, override: string): void {
  const refuse = (message: string) => new ProfibusError("invalid-argument", `--set ${override}: ${message}`);
  const equals = override.indexOf("=");
  const text = override.slice(equals + 1).trim();
  if (equals < 1 || text === "") throw refuse("write PATH=VALUE, as in timing.relayDelay=50us");

  const assign = (parent: unknown, path: string): void => {
    if (typeof parent !== "object" || parent === null) throw refuse(`a single value stands where "${path}" would be`);
    const entries = parent as Record<string, unknown>;
    // A name may hold dots itself, so the longest existing key wins.
    const known = Object.keys(entries).filter((key) => path === key || path.startsWith(`${key}.`));
    const head = known.sort((a, b) => b.length - a.length)[0] ?? (path.split(".")[0] as string);
    const rest = path.length > head.length ? path.slice(head.length + 1) : undefined;
    const keys = head === "*" ? Object.keys(entries) : [head];
    if (head === "" || head === "__proto__") throw refuse(`"${head}" cannot be a key`);
    if (keys.length === 0) throw refuse("* matches nothing here");
    if (Array.isArray(parent) && head !== "*" && known.length === 0) {
      throw refuse(`"${head}" is not in this list: use a position from 0 to ${parent.length - 1}`);
    }
    const places = tree.origins.get(parent) ?? new Map();
    tree.origins.set(parent, places);
    for (const key of keys) {
      if (rest === undefined) {
        const value = parseYamlTree(text, `--set ${override}`).data;
        if (value === null && isRecord(parent)) delete entries[key];
        else entries[key] = value;
        places.set(key, { line: undefined, source: text, override });
        continue;
      }
      if (!Object.hasOwn(entries, key) || entries[key] === null) {
        places.set(key, { line: undefined, override, hint: didYouMean(key, Object.keys(entries), 1) });
        entries[key] = {};
      }
      assign(entries[key], rest);
    }
  };
  for (const path of override.slice(0, equals).split("+")) assign(tree.data, path.trim());
}
