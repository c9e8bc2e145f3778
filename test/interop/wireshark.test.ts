import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect, test } from "vitest";
import { runCli, scratch, startReady } from "../support/cli.js";
import { pcapFile, START_UP } from "../tools/analyzer/captures.js";
import { startPeer, usePeers } from "./support/peers.js";

usePeers("pyprofibus");

const DISSECTOR = fileURLToPath(new URL("../../contrib/wireshark/profibus.lua", import.meta.url));

/** One row for each packet, with these fields. */
function tshark(file, ...fields) {
  const args = [
    "-X",
    `lua_script:${DISSECTOR}`,
    "-r",
    file,
    "-T",
    "fields",
    ...fields.flatMap((field) => ["-e", field]),
  ];
  const output = execFileSync("tshark", args, { encoding: "utf8", stdio: "pipe" });
  return output
    .split("\n")
    .slice(0, -1)
    .map((line) => line.split("\t"));
}

async function decode(file) {
  const { stdout } = await runCli(["decode", file, "--json"]);
  return stdout.trimEnd().split("\n").map(JSON.parse);
}

test("the dissector names services, shows DP fields, and calls broken what decode calls broken", async () => {
  const broken = [
    "",
    "00",
    "68",
    "6802026808020a16",
    "6803036888027d0716",
    "100802495416",
    "dcdfae",
    "e5e5",
    "107f7f494716",
  ];
  const capture = pcapFile([...START_UP, "dc0302", ...broken], 147);
  const rows = tshark(capture, "_ws.col.Info", "profibus.ident", "profibus.diag.master", "_ws.lua.error");
  expect(rows.slice(0, 13).map((row) => row.filter(Boolean).join(" | "))).toEqual([
    "FDL status",
    "OK",
    "Slave_Diag request",
    "Slave_Diag reply: Not ready, Wants parameters | 0x0a35 | 255",
    "Set_Prm request: Lock, Sync, Freeze, Watchdog on | 0x0a35",
    "Short acknowledgement",
    "Chk_Cfg request",
    "Short acknowledgement",
    "Slave_Diag request",
    "Slave_Diag reply: Watchdog on | 0x0a35 | 2",
    "Data_Exchange request",
    "Short acknowledgement",
    "Token",
  ]);
  const ours = await decode(capture);
  expect(rows.map(([info]) => info.startsWith("Broken frame"))).toEqual(ours.map(({ type }) => type === "error"));
  expect(rows.filter((row) => row[3] !== "")).toEqual([]);
});

test("decode reads the pcapng that Wireshark saves", async () => {
  const saved = join(scratch(), "saved.pcapng");
  execFileSync("tshark", ["-r", pcapFile(START_UP, 147), "-w", saved, "-F", "pcapng"], { stdio: "pipe" });
  expect((await decode(saved)).map(({ hex }) => hex)).toEqual(START_UP);
});

test("pyprofibus, our slave and our sniffer share a virtual bus, and the capture reads back", async () => {
  const folder = scratch();
  const [master, slave, tap, pcap, file] = ["master", "slave", "tap", "bus.pcap", "dp.yaml"].map((name) =>
    join(folder, name),
  );
  writeFileSync(file, 'version: 1\nslaves:\n  valves: { address: 8, ident: 0x4224, config: "21 11" }\n');
  await startReady(["bus", "--baud", "19200", "--link", master, slave, tap]);
  const sniffer = await startReady(["sniff", "--port", tap, "--pcap", pcap, "--link-type", "147"]);
  await startReady(["dp", "slave", file, "--port", slave, "--baud", "19200", "--loopback"]);
  const settings = {
    port: master,
    baud: 19200,
    slave: 8,
    ident: 0x4224,
    config: "2111",
    outputs: "12ff",
    inputBytes: 2,
  };
  // The second run asks the same pseudo-terminal for the same rate and even parity again.
  for (const outputs of ["12ff", "e5dc"]) {
    const peer = await startPeer("pyprofibus", "dp", { ...settings, outputs });
    await peer.event({ event: "inputs", data: outputs });
    await sniffer.event({ service: "Data_Exchange", sa: 8, data: outputs });
    await peer.stop();
  }
  await sniffer.event({ event: "finding", kind: "start-up", station: 8 });
  await sniffer.stop();

  const heard = sniffer.events.filter(({ type }) => type);
  expect((await decode(pcap)).map(({ hex }) => hex)).toEqual(heard.map(({ hex }) => hex));
  const fields = ["da", "sa", "dsap", "ssap", "data"];
  const rows = tshark(pcap, ...fields.map((field) => `profibus.${field}`));
  expect(rows).toEqual(heard.map((frame) => fields.map((field) => String(frame[field] ?? ""))));
});
