import { type RadioOptions, resolveRadio } from "../../hal/radio/resolve.js";
import type { Endpoint } from "../../hal/radio/socket.js";
import { formatEndpoint, type RadioSpec } from "../../hal/radio/spec.js";
import { ProfibusError } from "../../src/errors.js";
import { decodeFrame } from "../../src/fdl/decode.js";
import { encodeFrame } from "../../src/fdl/encode.js";
import type { Clock } from "../../src/phl/clock.js";
import type { Medium } from "../../src/phl/medium.js";
import type { Phy } from "../../src/phl/phy.js";
import type { Frame } from "../../src/phl/received.js";
import { BEACON } from "../handoff/frames.js";
import { MobileRadio } from "../handoff/mobile-radio.js";
import { cellList } from "../handoff/movement.js";
import { beaconOf } from "../mobility/messages.js";
import type { Notice } from "./daemon-program.js";
import { tapped } from "./tapped.js";

const MAX_CELLS = 8;

// The times of a live handoff are fixed, so that daemons and stations need not agree on them or on the number of cells.
/** A mobile station waits this long for the trigger to reach every base station. */
const LEAD_US = 10_000;
/** It then listens to the cells in turn, for this long in all. */
const SCAN_US = 40_000;
/** Beacons come often enough that each cell's turn has several. */
export const LIVE_BEACONS = { count: 30, beaconUs: 2_000, gapUs: 0 } as const;
/** From the trigger to the last beacon. */
export const LIVE_HANDOFF_US = LIVE_BEACONS.count * LIVE_BEACONS.beaconUs;

export interface CellOptions extends RadioOptions {
  /** For how many mobility periods each cell in turn has the best signal. One number serves for all. */
  readonly stay?: readonly number[] | undefined;
}

/** A mobile station's radios, each named by its base station's address. */
export async function resolveCells(
  addresses: readonly string[],
  medium: Medium,
  options: CellOptions,
): Promise<Record<string, RadioSpec>> {
  const invalid = (message: string): ProfibusError => new ProfibusError("invalid-argument", message);
  const count = addresses.length;
  if (count < 2) throw invalid("--stay moves between cells: name two or more base stations, or leave it out");
  if (count > MAX_CELLS)
    throw new ProfibusError("limit-exceeded", `${count} cells are too many: the limit is ${MAX_CELLS}`);
  if (![1, count].includes(options.stay?.length ?? 1)) {
    throw invalid(`--stay needs one number, or one for each of the ${count} cells`);
  }
  const cells: Record<string, RadioSpec> = {};
  for (const address of addresses) {
    const spec = await resolveRadio("connect", address, medium, options);
    const name = formatEndpoint(spec.base as Endpoint);
    if (name in cells) throw invalid(`the base station ${name} is named twice: name each once`);
    cells[name] = spec;
  }
  return cells;
}

const BEACON_FRAME = decodeFrame(BEACON) as Frame;

/** Bridges send no trigger. The first beacon of a round stands for one, if the train outlasts the assessment. */
function withBridgeBeacons(phy: Phy): Phy {
  let round: number | undefined;
  const translate = (frame: Frame): Frame => {
    const beacon = beaconOf(frame);
    if (beacon === undefined || frame.type !== "SD2") return frame;
    if (beacon.round === round || beacon.remainingUs < LEAD_US + SCAN_US) return BEACON_FRAME;
    round = beacon.round;
    return decodeFrame(encodeFrame({ da: frame.da, sa: frame.sa, fc: frame.fc, dsap: frame.dsap })) as Frame;
  };
  return tapped(phy, (listener) => ({ onFrame: (frame) => listener.onFrame(translate(frame)) }));
}

/** One Phy that hands off between these cells. Without `stay` it leaves its cell only when the base station is gone. */
export function roamBetween(
  cells: ReadonlyMap<string, Phy>,
  clock: Clock,
  stay: readonly number[] | undefined,
  onHandoff: (notice: Notice) => void,
): MobileRadio {
  const names = [...cells.keys()];
  const indices = [...names.keys()];
  const stays = stay && indices.map((index) => stay[index % stay.length] as number);
  return new MobileRadio({
    clock,
    cells: [...cells.values()].map(withBridgeBeacons),
    quality: stays === undefined ? () => 0 : cellList(indices, stays),
    leadUs: LEAD_US,
    // The own cell is listened to for one of these, and each other cell for two.
    beaconUs: SCAN_US / (2 * cells.size - 1),
    gapUs: 0,
    switchUs: 0,
    onHandoff: (left, entered, cause) => {
      const [from, to] = [names[left], names[entered]];
      const why = cause === "beacons" ? "its signal is better" : "the base station is gone";
      onHandoff({ fields: { event: "handoff", from, to, cause }, text: `handoff from ${from} to ${to}: ${why}` });
    },
  });
}
