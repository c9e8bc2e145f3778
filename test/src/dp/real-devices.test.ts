import { expect, test } from "vitest";
import { decodeDiagnosis } from "../../../src/dp/diagnosis.js";
import { decodeFrame } from "../../../src/fdl/decode.js";
import { parseHex, toHex } from "../../../src/text/hex.js";
import { corpusTable, describeCorpus } from "../../support/corpus.js";
import { testWire } from "../../support/wire.js";
import { BAUD, pureMaster, scriptedMaster, scriptedSlave } from "./support.js";

/** Master 2 starts up a valve terminal (ident 0A35) at address 8: each request with its reply. */
const VALVE_TERMINAL = [
  ["10 08 02 49 53 16", "10 02 08 00 0a 16"],
  ["68 05 05 68 88 82 6d 3c 3e f1 16", "68 0b 0b 68 82 88 08 3e 3c 02 05 00 ff 0a 35 d1 16"],
  ["68 13 13 68 88 82 5d 3d 3e b8 1e 01 00 0a 35 01 00 00 00 82 00 00 00 7b 16", "e5"],
  ["68 06 06 68 88 82 7d 3e 3e 21 24 16", "e5"],
  ["68 05 05 68 88 82 5d 3c 3e e1 16", "68 0b 0b 68 82 88 08 3e 3c 00 0c 00 02 0a 35 d9 16"],
  ["68 05 05 68 08 02 7d 14 14 af 16", "e5"],
].map((pair) => pair.map((hex) => toHex(parseHex(hex))));
const TERMINAL = { address: 8, ident: 0x0a35, config: "21" };
const GATEWAY = { address: 26, ident: 0x0b0d, config: "13 25 1f 1f 1f 27" };

/** Our master's first requests to a device that gives these replies, and nothing else. */
function startUp(description, replies, outputs) {
  const world = testWire({ baud: BAUD });
  const requests = [];
  scriptedSlave(world, ({ bytes }) => parseHex(replies[requests.push(toHex(bytes)) - 1] ?? ""));
  const { master, image } = pureMaster(world, { slaves: { device: description } });
  if (outputs) image.write(outputs);
  world.clock.runTill(() => master.slave("device").state === "data-exchange", 1e6);
  return requests;
}

test("our slave answers a valve terminal's start-up as that terminal does", () => {
  const { raw } = scriptedMaster(TERMINAL);
  expect(VALVE_TERMINAL.map(([request]) => raw(request))).toEqual(VALVE_TERMINAL.map(([, reply]) => reply));
});

test("our master starts the valve terminal with the same bytes, and takes E5 as a completed exchange", () => {
  const parameters = { userParameters: "00 00 00 82 00 00 00", watchdog: "300ms", minResponseBits: 0, groups: [1] };
  const steps = VALVE_TERMINAL.slice(1);
  const replies = steps.map(([, reply]) => reply);
  const requests = startUp({ ...TERMINAL, ...parameters, sync: true, freeze: true }, replies, "1414");
  expect(requests).toEqual(steps.map(([request]) => request));
});

describeCorpus("captures of real buses", () => {
  const exchanges = (name) => {
    const rows = corpusTable("captures", `${name}.tsv`);
    return rows.flatMap((row, at) => {
      const reply = rows[at + 1]?.sender === "slave" ? toHex(parseHex(rows[at + 1].hex)) : "";
      const sent = row.sender === "master" && (reply !== "" || row.hex.startsWith("68 07 07 68 FF"));
      return sent ? [{ request: toHex(parseHex(row.hex)), reply }] : [];
    });
  };

  test("our slave answers all that a Siemens master sent, byte for byte as the real device did", () => {
    const { raw, slave } = scriptedMaster(GATEWAY);
    const all = exchanges("siemens-master");
    expect(all.length).toBeGreaterThan(100);
    expect(all.map(({ request }) => raw(request))).toEqual(all.map(({ reply }) => reply));
    expect(slave.state).toBe("data-exchange");
  });

  test("our master sends that device what the Siemens master sent, but for the watchdog's two factors", () => {
    const steps = exchanges("siemens-master").filter(({ request, reply }) => reply && request.startsWith("68"));
    const parameters = { userParameters: "00 00 00 04 00 01 01 00 ff 00 00 00 01", watchdog: "4.62s" };
    const replies = steps.map(({ reply }) => reply);
    const theirs = steps.slice(0, 5).map(({ request }) => request);
    // 21 × 22 is 231 × 2, and the checksum follows.
    theirs[1] = theirs[1].replace("b81516", "b8e702").replace(/0016$/, "be16");
    const ours = startUp({ ...GATEWAY, ...parameters, sync: true, freeze: true }, replies);
    // Eight bytes may go as SD2 or as SD3.
    const content = (hex) => hex.replace(/^(680b0b68|a2)/, "");
    expect(ours.map(content)).toEqual(theirs.map(content));
  });

  test("every diagnosis of the real device is understood", () => {
    const frames = exchanges("pc-master").map(({ reply }) => decodeFrame(parseHex(reply)));
    const blocks = frames.filter(({ ssap }) => ssap === 60).flatMap(({ data }) => decodeDiagnosis(data).blocks);
    expect(new Set(blocks.map(({ kind, body }) => `${kind} ${toHex(body)}`))).toEqual(new Set(["device 823d"]));
  });
});
