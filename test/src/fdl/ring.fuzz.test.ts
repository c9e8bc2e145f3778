import fc from "fast-check";
import { expect, test } from "vitest";
import { VirtualClock } from "../../../hal/sim/clock.js";
import { Wire } from "../../../hal/sim/wire.js";
import { decodeFrame } from "../../../src/fdl/decode.js";
import { FdlMaster } from "../../../src/fdl/master.js";
import { busParameters } from "../../../src/fdl/parameters.js";
import { FdlSlave } from "../../../src/fdl/slave.js";
import { Cable } from "../../../src/phl/cable.js";
import { rs485 } from "../../../src/phl/medium.js";
import { seededRandom } from "../../../src/random.js";
import { sameBytes, toHex } from "../../../src/text/hex.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { BAUD, isListed } from "./rig.js";

const FAULTS_US = 600_000;
const SLAVES = [125, 126];

const scenario = fc.record({
  addresses: fc.uniqueArray(fc.nat(124), { minLength: 1, maxLength: 32, size: "max" }),
  seed: fc.nat(),
  loss: fc.constantFrom(0, 0.02, 0.2),
  errorRate: fc.constantFrom(0, 1e-4, 1e-3, 1e-2),
  echo: fc.boolean(),
});

const FOUR_BITS_PASS = {
  addresses: [
    27, 83, 4, 123, 16, 50, 67, 59, 44, 53, 2, 124, 28, 86, 24, 51, 6, 121, 52, 89, 8, 105, 113, 104, 57, 122,
  ],
  ...{ seed: 124191475, loss: 0, errorRate: 0.01, echo: true },
};

/** In the characters on the wire, where a byte with an odd number of wrong bits also has a wrong parity bit. */
const flippedBits = (sent, heard) =>
  sent.reduce((sum, byte, at) => sum + 2 * Math.ceil((byte ^ heard[at]).toString(2).replaceAll("0", "").length / 2), 0);

function run({ addresses, seed, loss, errorRate, echo }) {
  const random = seededRandom(seed);
  const clock = new VirtualClock();
  const wire = new Wire({ clock, medium: rs485(BAUD), echo, random, errors: { rate: errorRate } });
  const at = (timeUs, action) => clock.timer(action).at(timeUs);
  const parameters = busParameters(BAUD, { hsa: Math.max(...addresses), retries: 2, targetRotationBits: 30_000 });
  const faults = [];
  const blame = (data, what) => undetectable.has(toHex(data)) || faults.push(`${toHex(data)} ${what}`);
  const executed = new Set();
  let answered = 0;
  let serial = 0;

  for (const address of SLAVES) {
    new FdlSlave({ phy: wire.attach(), clock, address }).responder.setSap(undefined, ({ data }) => {
      if (executed.has(toHex(data))) blame(data, "was executed twice");
      executed.add(toHex(data));
      return { data };
    });
  }
  const masters = addresses.map((address) => {
    const cable = new Cable(wire.attach(), clock);
    const onState = (from, to) => isListed(from, to) || faults.push(`${address}: ${from} > ${to}`);
    let waiting = false;
    const onToken = () => {
      if (waiting || random() < 0.5) return;
      waiting = true;
      const data = new Uint8Array(Uint32Array.of(serial++).buffer);
      const done = (outcome) => {
        waiting = false;
        if (outcome.status !== "ok") return;
        answered++;
        if (toHex(outcome.data) !== toHex(data)) blame(data, `got the reply ${toHex(outcome.data)}`);
      };
      master.request({ service: "srd", priority: "high", to: SLAVES[serial % 2], data, done });
    };
    const master = new FdlMaster({ phy: cable, clock, address, parameters, onState, onToken });
    master.stop();
    const [on, off, back] = [random(), random(), random()].sort((a, b) => a - b).map((share) => share * FAULTS_US);
    at(random() < 0.3 ? 0 : on, () => master.start());
    const fate = random();
    if (fate < 0.3) at(off, () => master.stop());
    if (fate < 0.2) at(back, () => master.start());
    if (fate > 0.8) {
      at(off, () => Object.assign(cable, { plugged: false }));
      at(back, () => Object.assign(cable, { plugged: true }));
    }
    return { master, live: fate < 0.2 || fate >= 0.3 };
  });

  // Parity and FCS have a Hamming distance of four. Worse damage can pass for a good frame, and is not the FDL's fault.
  const undetectable = new Set();
  wire.observe(({ bytes, received }) => {
    if (received.fc === undefined || sameBytes(bytes, received.bytes)) return;
    if (flippedBits(bytes, received.bytes) < 4) faults.push(`${toHex(bytes)} passed as ${toHex(received.bytes)}`);
    for (const { data } of [decodeFrame(bytes), received]) undetectable.add(toHex(data));
  });
  wire.setFault(() => (random() < loss ? { drop: true } : undefined));
  clock.runFor(FAULTS_US);
  wire.setFault(undefined);
  wire.setErrors(undefined);

  const live = masters.filter((entry) => entry.live).map(({ master }) => master);
  const ring = live.map(({ address }) => address).sort((a, b) => a - b);
  const formed = () => live.every((master) => master.inRing && master.masters.join() === ring.join());
  for (let calm = 0, step = 0; calm < 3 && step < 300; step++) {
    clock.runFor(50_000);
    calm = formed() ? calm + 1 : 0;
  }
  expect(live.map((master) => master.masters)).toEqual(live.map(() => ring));

  // One token: each frame comes from the master that the last token went to, and that was the next in the ring.
  let holder: number | undefined;
  let passes = 0;
  answered = 0;
  wire.observe(({ received }) => {
    const initiated = received.type === "SD4" || received.fc & 0x40;
    if (typeof received === "string") faults.push(`${received} on a sound bus`);
    if (initiated && holder !== undefined && received.sa !== holder) faults.push(`${received.sa} sent out of turn`);
    if (received.type !== "SD4") return;
    if (received.da !== ring[(ring.indexOf(received.sa) + 1) % ring.length]) faults.push("a master was skipped");
    holder = received.da;
    passes++;
  });
  clock.runFor(200_000);
  expect(faults.slice(0, 5)).toEqual([]);
  if (ring.length > 0) expect([passes > 2 * ring.length, answered > 0]).toEqual([true, true]);
}

test("once faults stop there is one token and every live master is in the ring; no request ran twice", () => {
  fc.assert(fc.property(scenario, run), { ...fuzzOptions(60), endOnFailure: true, examples: [[FOUR_BITS_PASS]] });
});
