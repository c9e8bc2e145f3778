import type { Command } from "commander";
import { countBytes } from "../../../src/dp/bytes.js";
import { describeConfig } from "../../../src/dp/config.js";
import { describeDiagnosis } from "../../../src/dp/diagnosis-words.js";
import { MAX_RECORD_LENGTH } from "../../../src/dp/dpv1.js";
import { type DpMasterHandle, startDpMaster } from "../../../src/dp/master-handle.js";
import { formatIdent, MAX_SLAVE_ADDRESS } from "../../../src/dp/sap.js";
import { checkInteger, ProfibusError } from "../../../src/errors.js";
import { MAX_ADDRESS } from "../../../src/fdl/frame-format.js";
import { patienceUs } from "../../../src/fdl/parameters.js";
import { parseHex, toHex } from "../../../src/text/hex.js";
import { parseTime } from "../../../src/text/units.js";
import { readGsd } from "../../dp-file/gsd-files.js";
import { integer } from "../arguments.js";
import { print, printJson } from "../output.js";
import { printable } from "../printable.js";
import { addToolOptions, type ToolOptions, visitBus } from "../tool-master.js";
import { placeOf } from "./orders.js";
import { untilJoined, watchRing } from "./ring.js";

interface ServiceOptions extends ToolOptions {
  readonly to: number;
  readonly repeatFor?: string;
}

const PARTS = ["diagnosis", "config", "inputs", "outputs"];

const addTarget = (command: Command): Command =>
  command.requiredOption("--to <address>", "the slave's address", integer("--to", 0, MAX_ADDRESS));

const addGuestOptions = (command: Command): Command =>
  addToolOptions(command.option("--repeat-for <time>", "behind a bridge: repeat an unanswered request for this long"));

/** Joins the ring as a master without slaves, beside whichever master owns the device, does the job, and leaves. */
function asGuest(options: ServiceOptions, job: (master: DpMasterHandle) => Promise<void>): Promise<void> {
  return visitBus(options, async ({ bus, address, joined }) => {
    const { timeout, repeatFor } = options;
    const waitUs = timeout ? parseTime(timeout, bus.medium.baud) : patienceUs(bus.parameters(), address);
    const master = await startDpMaster(bus, { address, repeatFor });
    const done = untilJoined(master, waitUs).then(() => {
      joined();
      return job(master);
    });
    await Promise.race([watchRing(master), done]);
  });
}

function show({ json }: ToolOptions, document: object, lines: readonly string[]): void {
  if (json) printJson(document);
  else print(lines.map(printable).join("\n"));
}

export function defineRead(command: Command): void {
  addTarget(command)
    .argument("<what...>", `SLOT INDEX of a record, or one of ${PARTS.join(", ")}`)
    .option("--length <n>", "read at most this many bytes of the record", integer("--length", 1, MAX_RECORD_LENGTH))
    .option("--gsd <file>", "word the diagnosis with this file's texts");
  addGuestOptions(command).action((what: string[], options: ServiceOptions & { length?: number; gsd?: string }) => {
    const { to, length } = options;
    const [part = ""] = what;
    if (what.length !== (PARTS.includes(part) ? 1 : 2)) {
      throw new ProfibusError(
        "invalid-argument",
        `cannot read "${what.join(" ")}": give SLOT INDEX, or one of ${PARTS.join(", ")}`,
      );
    }
    const place = what.length === 2 ? placeOf(what) : undefined;
    const texts = options.gsd === undefined ? undefined : readGsd(options.gsd).diagnosisTexts;
    return asGuest(options, async (master) => {
      if (part === "diagnosis") {
        const diagnosis = await master.readDiagnosis(to);
        const { flags, ident, master: owner, bytes } = diagnosis;
        const messages = describeDiagnosis(diagnosis, texts);
        const summary = `ident ${formatIdent(ident)}, ${owner === undefined ? "no master" : `owned by master ${owner}`}`;
        const document = { messages, flags, ident, master: owner, data: bytes };
        return show(options, document, [
          toHex(bytes, " "),
          summary,
          ...(messages.length > 0 ? messages : ["all is well"]),
        ]);
      }
      const data = await (place !== undefined
        ? master.readRecord(to, { ...place, length })
        : master[part === "config" ? "readConfig" : part === "inputs" ? "readInputs" : "readOutputs"](to));
      show(options, { ...place, data }, [part === "config" ? describeConfig(data) : toHex(data, " ")]);
    });
  });
}

export function defineWrite(command: Command): void {
  addTarget(command).argument("<slot>").argument("<index>").argument("<hex...>", "the record's data");
  addGuestOptions(command).action((slot: string, index: string, hex: string[], options: ServiceOptions) => {
    const place = placeOf([slot, index]);
    const data = parseHex(hex.join(" "));
    checkInteger("the length of a record", data.length, 0, MAX_RECORD_LENGTH);
    return asGuest(options, async (master) => {
      await master.writeRecord(options.to, { ...place, data });
      show(options, { ...place, length: data.length }, [
        `wrote ${countBytes(data.length)} to slot ${place.slot} index ${place.index}`,
      ]);
    });
  });
}

export function defineIdentify(command: Command): void {
  addTarget(command).argument("[slot]", "the slot whose name plate to read", integer("the slot", 0, 254), 0);
  addGuestOptions(command).action((slot: number, options: ServiceOptions) =>
    asGuest(options, async (master) => {
      const { to: address } = options;
      const { ident } = await master.readDiagnosis(address);
      const config = await master.readConfig(address);
      const known = { address, ident, config };
      const lines = [`ident              ${formatIdent(ident)}`, `configuration      ${describeConfig(config)}`];
      // Most devices are DP-V0 and have no name plate, and what they did tell is worth showing.
      const plate = await master.identify(address, { slot }).catch((error: unknown) => {
        show(options, known, lines);
        throw error;
      });
      show(options, { ...known, ...plate }, [
        ...lines,
        `manufacturer       ${plate.manufacturerId}`,
        `order number       ${plate.orderNumber}`,
        `serial number      ${plate.serialNumber}`,
        `hardware revision  ${plate.hardwareRevision}`,
        `software revision  ${plate.softwareRevision}`,
        `revision counter   ${plate.revisionCounter}`,
        `profile            ${formatIdent(plate.profileId)}, type ${plate.profileType}`,
      ]);
    }),
  );
}

export function defineSetAddress(command: Command): void {
  command
    .option("--from <address>", "its address now", integer("--from", 0, MAX_ADDRESS), MAX_ADDRESS)
    .requiredOption("--to <address>", "its new address", integer("--to", 0, MAX_SLAVE_ADDRESS))
    .option("--ident <n>", "leave a device with another ident alone", integer("--ident", 0, 0xffff))
    .option("--lock", "forbid later changes; on many devices only a factory reset undoes this");
  addGuestOptions(command).action((options: ServiceOptions & { from: number; ident?: number; lock?: boolean }) =>
    asGuest(options, async (master) => {
      const { from, to, lock } = options;
      const { ident, confirmed } = await master.setAddress(from, { address: to, ident: options.ident, lock });
      const outcome = confirmed ? `has moved from ${from} to ${to}` : `was told to move from ${from} to ${to}`;
      show(options, { from, to, ident, confirmed }, [`slave ${formatIdent(ident)} ${outcome}`]);
      if (confirmed) return;
      throw new ProfibusError(
        "no-reply",
        `it does not answer at ${to} yet: switch it off and on, then run profibus scan`,
      );
    }),
  );
}
