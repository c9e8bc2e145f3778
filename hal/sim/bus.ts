import { checkInteger } from "../../src/errors.js";
import { BUS_SETTING_KEYS, type BusSettings, checkStandardRate } from "../../src/fdl/parameters.js";
import { Bus } from "../../src/host/bus.js";
import { rs485 } from "../../src/phl/medium.js";
import { seededRandom } from "../../src/random.js";
import { checkKeys, keysOf } from "../../src/text/keys.js";
import { parseRate, parseTime, type Rate, type Time } from "../../src/text/units.js";
import type { EchoMode } from "../serial/spec.js";
import type { ErrorModel } from "./bit-errors.js";
import { VirtualClock } from "./clock.js";
import { virtualHost } from "./host.js";
import type { Fault, FaultHook, Transmission } from "./transmission.js";
import { Wire } from "./wire.js";

/** Independent bit errors at a rate, or bursts: a good and a bad state, each with its rate and mean duration. */
export type BitErrorSettings =
  { readonly rate: number } | Readonly<Record<"good" | "bad", { readonly rate: number; readonly mean: Time }>>;

export interface SimulatedBusOptions extends BusSettings {
  /** 1.5M by default. */
  readonly baud?: Rate | undefined;
  /** The same seed gives the same bit errors; 1 by default. */
  readonly seed?: number | undefined;
  readonly errors?: BitErrorSettings | undefined;
  /** Whether stations hear their own frames back, as they do by default. */
  readonly echo?: boolean | EchoMode | undefined;
}

const FAULT_KEYS = keysOf<Fault>({ drop: true, delayUs: true, flipBits: true, cutAfter: true, duplicateAfterUs: true });
/** Accepted and ignored, so that a DP file's bus can be simulated as it is. */
const PORT_KEYS = ["port", "latency", "rs485", "keyFile"];

/** A wire in virtual time, which passes while the application awaits something of the bus. */
export class SimulatedBus extends Bus {
  /** @internal */
  readonly clock: VirtualClock;
  /** @internal */
  readonly wire: Wire;

  constructor({ baud = "1.5M", seed = 1, errors, echo, ...settings }: SimulatedBusOptions) {
    const medium = rs485(checkStandardRate(parseRate(baud)));
    const random = seededRandom(checkInteger("seed", seed, 0, Number.MAX_SAFE_INTEGER));
    const clock = new VirtualClock();
    const wire = new Wire({ clock, medium, echo: echo !== false && echo !== "off", random });
    super(virtualHost(clock, new Map([["wire", wire]])), medium, settings);
    this.clock = clock;
    this.wire = wire;
    this.parameters();
    this.setErrors(errors);
  }

  /** Changes the bit errors from now on, or ends them. */
  setErrors(errors: BitErrorSettings | undefined): void {
    this.wire.setErrors(errors && errorModel(errors, this.medium.baud));
  }

  /** Sets the one hook that aims faults at chosen frames, or removes it. */
  setFault(hook: FaultHook | undefined): void {
    this.wire.setFault(
      hook &&
        ((frame, nowUs) => {
          // Hooks often end in `condition && { … }`.
          const fault = hook(frame, nowUs) || undefined;
          if (fault !== undefined) checkKeys("a fault", fault, FAULT_KEYS);
          return fault;
        }),
    );
  }

  /** Shows `observer` every transmission as it ends. Returns the function that stops this. */
  observe(observer: (transmission: Transmission) => void): () => void {
    return this.wire.observe(({ bytes, startUs, endUs, received, dropped }) =>
      observer({ bytes, startUs, endUs, received, dropped }),
    );
  }

  protected override get realTime(): boolean {
    return false;
  }
}

function inBursts(errors: BitErrorSettings): errors is Exclude<BitErrorSettings, { rate: number }> {
  return "good" in Object(errors) || "bad" in Object(errors);
}

function errorModel(errors: BitErrorSettings, baud: number): ErrorModel {
  if (!inBursts(errors)) {
    checkKeys("errors", errors, ["rate"]);
    return { rate: errors.rate };
  }
  checkKeys("errors", errors, ["good", "bad"]);
  const { good, bad } = errors;
  checkKeys("errors.good", good, ["rate", "mean"]);
  checkKeys("errors.bad", bad, ["rate", "mean"]);
  return {
    good: { rate: good.rate, meanUs: parseTime(good.mean, baud) },
    bad: { rate: bad.rate, meanUs: parseTime(bad.mean, baud) },
  };
}

/** Opens a simulated bus. Stations start on it as on any other. */
export function simulatedBus(options: SimulatedBusOptions = {}): SimulatedBus {
  checkKeys("a simulated bus", options, ["baud", "seed", "errors", "echo", ...BUS_SETTING_KEYS, ...PORT_KEYS]);
  return new SimulatedBus(options);
}
