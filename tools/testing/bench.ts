import type { DpSlaveSettings } from "../../src/dp/settings.js";
import { type DpSlaveHandle, startDpSlave } from "../../src/dp/slave-handle.js";
import { checkInteger, fileError, ProfibusError } from "../../src/errors.js";
import { MAX_ADDRESS } from "../../src/fdl/frame-format.js";
import type { GsdChoice } from "../../src/gsd/select.js";
import { slaveFromGsd } from "../../src/gsd/slave.js";
import type { Bus } from "../../src/host/bus.js";
import type { Remote } from "../../src/host/client.js";
import { StationHandle } from "../../src/host/emitter.js";
import type { BytesInput } from "../../src/text/hex.js";
import { checkKeys } from "../../src/text/keys.js";
import { bitsToUs, type Time } from "../../src/text/units.js";
import { readGsd } from "../dp-file/gsd-files.js";
import { type BenchOptions, type Connected, connect } from "./connect.js";
import { CUT_CABLES } from "./cut-cables.js";
import { checkPowerCycle, type FrameFault, planFault, type Switchable } from "./faults.js";
import type { FrameMatch } from "./match.js";
import { CONTROL, type ControlApi, type ControlEvents } from "./programs.js";
import { idleBefore, loadCapture, rulesOf, stepsOf } from "./replay.js";
import { planRule, rawFrame, SCRIPT, type ScriptApi, type ScriptRule } from "./script.js";
import { Strikes } from "./strikes.js";
import { Transcript } from "./transcript.js";

/** A DP slave as for `startDpSlave`, or made from a GSD file with any of those settings on top. */
export type BenchSlaveOptions =
  DpSlaveSettings | (GsdChoice & Partial<DpSlaveSettings> & { readonly gsd: string; readonly address: number });

/** A fault that has been aimed. */
export interface Injection {
  /** Waits until it has struck this often, and gives the count so far. A power cycle counts when the power is back. */
  struck(options?: { readonly times?: number; readonly within?: Time }): Promise<number>;
  remove(): Promise<void>;
}

/** A station that answers by a script. Switching it on starts the script again. */
export class ScriptedStation extends StationHandle<Record<never, never>> implements Switchable {
  readonly address: number;
  readonly #remote: Remote<ScriptApi, Record<never, never>>;

  /** @internal */
  constructor(remote: Remote<ScriptApi, Record<never, never>>, address: number) {
    super(remote);
    this.#remote = remote;
    this.address = address;
  }

  powerOff(): Promise<void> {
    return this.#remote.call("power", false);
  }

  powerOn(): Promise<void> {
    return this.#remote.call("power", true);
  }
}

const checkAddress = (address: number): number => checkInteger("the station address", address, 0, MAX_ADDRESS);

/** A bus for one test, with emulated stations, faults and a transcript. */
export class TestBench {
  /** `sim`, `virtual`, or the port. */
  readonly on: string;
  /** Start the code under test on this. */
  readonly bus: Bus;
  readonly wire: Transcript;
  /** On the virtual bus, a serial port for another program. */
  readonly sparePort: string | undefined;
  readonly #connected: Connected;
  readonly #control: Remote<ControlApi, ControlEvents>;
  readonly #power: BenchOptions["power"];
  readonly #onStrike = new Map<number, () => void>();
  /** What went wrong where no call of the test's was waiting for it. */
  #failure: unknown;

  /** @internal */
  constructor(connected: Connected, control: Remote<ControlApi, ControlEvents>, power: BenchOptions["power"]) {
    this.on = connected.on;
    this.bus = connected.bus;
    this.sparePort = connected.sparePort;
    this.wire = new Transcript(this.bus, (untilUs) => control.call("read", untilUs));
    this.#connected = connected;
    this.#control = control;
    this.#power = power;
    control.listen((_, id) => this.#onStrike.get(id)?.());
  }

  /** Lets time pass. On the simulated bus it passes only while the test awaits something of the bus. */
  wait(time: Time): Promise<void> {
    return this.bus.wait(time);
  }

  /** Emulates a DP slave. */
  async slave(options: BenchSlaveOptions): Promise<DpSlaveHandle> {
    this.#checkVacant(options.address);
    if (!("gsd" in options)) return startDpSlave(this.#connected.deviceBus, options);
    const { gsd, modules, parameters, ...settings } = options;
    return startDpSlave(this.#connected.deviceBus, {
      ...slaveFromGsd(readGsd(gsd), { modules, parameters }),
      ...settings,
    });
  }

  /** The device at this address: the real one where the configuration names one, else an emulated slave. */
  async device(options: BenchSlaveOptions): Promise<Switchable> {
    const { address } = options;
    if (!this.#connected.realDevices.includes(address)) return this.slave(options);
    const power = async (on: boolean): Promise<void> => {
      if (this.#power !== undefined) return this.#power(address, on);
      throw new ProfibusError(
        "invalid-argument",
        `device ${address} is real: give the bench a "power" function to switch it`,
      );
    };
    return { address, powerOff: () => power(false), powerOn: () => power(true) };
  }

  /** Starts a station that answers by these rules. FDL status is answered anyway, and other requests are refused. */
  async script(address: number, rules: readonly ScriptRule[]): Promise<ScriptedStation> {
    this.#checkVacant(checkAddress(address));
    if (!Array.isArray(rules)) throw new ProfibusError("invalid-argument", "a script's rules must be an array");
    const { client, medium } = this.#connected.deviceBus;
    const remote = await client.start(SCRIPT, { address, rules: rules.map((rule) => planRule(rule, medium.baud)) });
    return new ScriptedStation(remote, address);
  }

  /** Aims a fault at the next frame that matches, or at several. */
  async inject(match: FrameMatch, fault: FrameFault): Promise<Injection> {
    const plan = planFault(match, fault, this.bus.medium.baud);
    const id = this.#onStrike.size;
    const strikes = new Strikes(this.bus, match, plan.times, this.wire);
    const { powerCycle } = fault;
    this.#onStrike.set(id, () => {
      if (powerCycle === undefined) return strikes.add();
      this.powerCycle(powerCycle.device, powerCycle.for)
        .then(() => this.#control.call("mend", { id }))
        .then(
          () => strikes.add(),
          (error: unknown) => {
            if (!(error instanceof ProfibusError && error.code === "closed")) this.#failure ??= error;
          },
        );
    });
    await this.#control.call("arm", { id, plan });
    return {
      struck: (options) => strikes.reached(options).catch((error: unknown) => Promise.reject(this.#failure ?? error)),
      remove: () => this.#control.call("disarm", id),
    };
  }

  /** Loses every frame from and to a station, or without an address every frame, until it is mended. */
  async cutCable(address?: number): Promise<void> {
    await this.#control.call("cut", address === undefined ? undefined : checkAddress(address));
  }

  /** Mends one station's cable, or without an address all. */
  async mendCable(address?: number): Promise<void> {
    await this.#control.call("mend", { station: address === undefined ? undefined : checkAddress(address) });
  }

  async powerCycle(device: Switchable, offFor: Time): Promise<void> {
    checkPowerCycle(device, offFor, this.bus.medium.baud);
    await device.powerOff();
    await this.bus.wait(offFor);
    await device.powerOn();
  }

  /** Puts these bytes on the wire as soon as it is idle, be they a frame or not. */
  async send(bytes: BytesInput): Promise<void> {
    const step = { bytes: rawFrame(bytes), pauseUs: 0, idleUs: idleBefore("request", this.bus.medium), replyUs: 0 };
    await this.#control.call("play", [step]);
  }

  /** Plays a capture onto the wire with its recorded pauses; with `from`, only what those stations sent. */
  async replay(capture: string, options: { readonly from?: readonly number[] } = {}): Promise<void> {
    checkKeys("replay", options, ["from"]);
    const from = options.from === undefined ? undefined : [options.from].flat().map(checkAddress);
    const { medium } = this.bus;
    const slotUs = bitsToUs(this.bus.parameters().slotBits, medium.baud);
    const steps = stepsOf(await loadCapture(capture), from, medium, slotUs);
    if (steps.length === 0) throw fileError(capture, undefined, `it has no frame from ${from?.join(" or ")}`);
    await this.#control.call("play", steps);
  }

  /** Starts a station that answers each service as the one at this address did in a capture. */
  async replayStation(capture: string, address: number): Promise<ScriptedStation> {
    const rules = rulesOf(await loadCapture(capture), checkAddress(address));
    if (rules.length === 0) throw fileError(capture, undefined, `station ${address} answers nothing in it`);
    return this.script(address, rules);
  }

  /** Stops every station and releases the ports. */
  async close(): Promise<void> {
    await this.#connected.close();
    if (this.#failure !== undefined) throw this.#failure;
  }

  #checkVacant(address: number): void {
    if (!this.#connected.realDevices.includes(address)) return;
    throw new ProfibusError(
      "invalid-argument",
      `a real device has address ${address}: emulate at another, or use device()`,
    );
  }
}

/** Opens a bench on the simulated bus, the virtual bus or an adapter, as the options or the environment say. */
export async function openBench(options: BenchOptions = {}): Promise<TestBench> {
  const connected = await connect(options);
  try {
    const { bus, deviceBus } = connected;
    const cutStations = new Uint8Array(new SharedArrayBuffer(MAX_ADDRESS + 1));
    for (const { client } of new Set([bus, deviceBus])) await client.start(CUT_CABLES, cutStations);
    const patienceUs = bitsToUs(bus.parameters().slotBits, bus.medium.baud) / 4;
    return new TestBench(connected, await bus.client.start(CONTROL, { patienceUs }), options.power);
  } catch (error) {
    await connected.close();
    throw error;
  }
}
