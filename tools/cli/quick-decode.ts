// `profibus decode [FILE] [--json]`, for main.ts. Any other form goes through commands/decode.ts.
import { printDecoded } from "../analyzer/print-decoded.js";
import { runCommand } from "./failure.js";

const args = process.argv.slice(3);
runCommand(() => printDecoded(args.find((arg) => arg !== "--json") ?? "-", { json: args.includes("--json") }));
