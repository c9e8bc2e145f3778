import type { Command } from "commander";
import { integer, share, timeText } from "./arguments.js";

const stay = (text: string): number[] => text.split(",").map(integer("--stay", 1, 1_000_000));

/** Adds the options of a UDP radio cell. Once parsed, they are a `RadioOptions`. */
export function addRadioOptions(command: Command): Command {
  return command
    .optionsGroup("Radio options:")
    .option("--key-file <file>", "authenticate datagrams with the secret in this file")
    .option("--insecure", "allow an address beyond loopback without a key")
    .option("--network-id <n>", "drop datagrams of other networks (default: 1)", integer("--network-id", 0, 0xffff))
    .option("--channel <n>", "drop datagrams of other channels (default: 1)", integer("--channel", 0, 0xff))
    .option("--max-delay <time>", "drop datagrams this much slower than usual (default: 50ms)", timeText("--max-delay"))
    .option("--loss <share>", "emulate: lose this share of the datagrams sent, as 0.05 or 5%", share("--loss"))
    .option("--delay <time>", "emulate: hold each datagram sent for this long", timeText("--delay"))
    .option("--jitter <time>", "emulate: add up to this much delay at random", timeText("--jitter"))
    .option("--seed <n>", "emulate: draw the same random numbers again", integer("--seed", 0, 2 ** 32 - 1))
    .option("--stay <periods>", "emulate: with several cells, each has the best signal for so many periods", stay)
    .optionsGroup("Options:");
}
