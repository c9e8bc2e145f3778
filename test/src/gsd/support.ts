import { parseGsd, selectFromGsd } from "../../../src/gsd/index.js";
import { toHex } from "../../../src/text/hex.js";

/** Three lines, so a body starts on line 4. */
export const HEAD = '#Profibus_DP\nIdent_Number = 0x1234\nModel_Name = "Box"\n';

export const gsdOf = (body) => parseGsd(HEAD + body, "box.gsd");

export const module = (name, config, ...lines) => [`Module = "${name}" ${config}`, ...lines, "EndModule\n"].join("\n");

export const parameter = (number, name, ...lines) =>
  [`ExtUserPrmData = ${number} "${name}"`, ...lines, "EndExtUserPrmData\n"].join("\n");

export const texts = (number, entries) =>
  [
    `PrmText = ${number}`,
    ...Object.entries(entries).map(([value, text]) => `Text(${value}) = "${text}"`),
    "EndPrmText\n",
  ].join("\n");

/** A selection with its bytes as hex. */
export function choose(gsd, modules = [], parameters = {}) {
  const selection = selectFromGsd(typeof gsd === "string" ? gsdOf(gsd) : gsd, { modules, parameters });
  return { ...selection, config: toHex(selection.config), parameters: toHex(selection.parameters) };
}
