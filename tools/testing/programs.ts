// What runs beside the port, in the bus thread or in virtual time.
import { decodeFrame } from "../../src/fdl/decode.js";
import type { AnyProgram, Method, Program } from "../../src/host/program.js";
import type { Clock } from "../../src/phl/clock.js";
import type { Port } from "../../src/phl/port.js";
import { SharedPort } from "../../src/phl/shared-port.js";
import { CUT_CABLES, cutStations, withCutCables } from "./cut-cables.js";
import type { FaultPlan } from "./faults.js";
import { FaultyReceiver } from "./faulty-receiver.js";
import { FaultySender } from "./faulty-sender.js";
import { Player, type Step } from "./player.js";
import { Referee } from "./referee.js";
import { SCRIPT } from "./script.js";

/** Each host has its own clock, which is how its control program finds the referee of its port. */
const referees = new WeakMap<Clock, Referee>();

function refereeOf(clock: Clock): Referee {
  const referee = referees.get(clock) ?? new Referee();
  referees.set(clock, referee);
  return referee;
}

/** For a port on which every station is ours. */
export function wrapSenders(port: Port, clock: Clock): Port {
  return withCutCables(port, clock, (tap) => new FaultySender(tap, clock, refereeOf(clock)));
}

/** For a real port. Our own stations meet above the receiver, so the referee sees no frame twice. */
export function wrapPort(port: Port, clock: Clock): Port {
  return wrapSenders(new SharedPort(new FaultyReceiver(port, clock, refereeOf(clock)), clock, decodeFrame), clock);
}

export interface ControlApi {
  arm: Method<{ id: number; plan: FaultPlan }, undefined>;
  disarm: Method<number, undefined>;
  cut: Method<number | undefined, undefined>;
  mend: Method<Parameters<Referee["mend"]>[0], undefined>;
  /** The new entries of the transcript. Waits until this time for one. */
  read: Method<number, ReturnType<Referee["take"]>>;
  play: Method<readonly Step[], undefined>;
}

export interface ControlEvents {
  strike: number;
}

export const CONTROL: Program<{ patienceUs: number }, ControlApi, ControlEvents> = {
  name: "bench",
  start({ attach, clock, emit }, { patienceUs }) {
    const referee = refereeOf(clock);
    const player = new Player(attach(), clock);
    const readers: Parameters<ControlApi["read"]>[1][] = [];
    let wakeUs = Number.POSITIVE_INFINITY;
    const wake = (): void => {
      wakeUs = Number.POSITIVE_INFINITY;
      for (const settle of readers.splice(0)) settle(referee.take());
    };
    const timer = clock.timer(wake);
    const wakeBy = (timeUs: number): void => {
      wakeUs = Math.min(wakeUs, timeUs);
      timer.at(wakeUs);
    };
    referee.patienceUs = patienceUs;
    referee.cutStations = cutStations.get(clock);
    referee.onStrike = (id) => emit("strike", id);
    referee.onEntry = () => {
      if (readers.length > 0) wakeBy(clock.now());
    };
    const at =
      <Argument>(act: (argument: Argument) => void): Method<Argument, undefined> =>
      (argument, settle) => {
        act(argument);
        settle(undefined);
      };
    return {
      api: {
        arm: at(({ id, plan }) => referee.arm(id, plan)),
        disarm: at((id) => referee.disarm(id)),
        cut: at((station) => referee.cut(station)),
        mend: at((which) => referee.mend(which)),
        read: (untilUs, settle) => {
          readers.push(settle);
          wakeBy(referee.hasEntries ? clock.now() : Math.max(untilUs, clock.now()));
        },
        play: (steps, settle) => player.play(steps, () => settle(undefined)),
      },
      stop: (done) => {
        timer.cancel();
        player.stop();
        readers.length = 0;
        done();
      },
    };
  },
};

export const PROGRAMS: readonly AnyProgram[] = [CONTROL, CUT_CABLES, SCRIPT];
