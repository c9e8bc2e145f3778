export { readGsd } from "./gsd-files.js";
export { type DpFile, readDpFile } from "./read.js";
