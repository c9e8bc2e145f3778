import type { Phy } from "../../src/phl/phy.js";
import type { Counters } from "../../src/phl/port.js";
import { Repeater } from "../repeater/repeater.js";
import { LIVE_BEACONS, roamBetween } from "./cells.js";
import type { DaemonProgram } from "./daemon-program.js";
import { PortWatch } from "./port-watch.js";
import { tapped } from "./tapped.js";

/** The name of a repeater's serial port. */
export const WIRE_PORT = "wire";

export interface RepeaterConfig {
  /** The names of the radio ports. With several, the repeater hands off between them. */
  readonly cells: readonly string[];
  readonly baseStation: boolean;
  readonly stay: readonly number[] | undefined;
  /** The silence kept on the wire before each frame. */
  readonly idleUs: number;
  readonly queueLimit: number;
  readonly maxWaitUs: number;
  /** Frames that the wire delivered during a longer stall of the process are too old to relay. */
  readonly maxStallUs: number;
}

function countersOf(repeater: Repeater, overslept: number): Counters {
  const [wire, radio] = [repeater.statistics(0), repeater.statistics(1)];
  return {
    relayedToWire: wire.relayed,
    relayedToRadio: radio.relayed,
    droppedBroken: wire.broken + radio.broken - overslept,
    droppedOverflow: wire.overflow + radio.overflow,
    droppedStale: wire.stale + radio.stale + overslept,
    droppedLinkDown: wire.linkDown + radio.linkDown,
    deepestQueue: Math.max(wire.deepestQueue, radio.deepestQueue),
  };
}

/** Relays between a wire and a radio cell. */
export const repeaterProgram: DaemonProgram<RepeaterConfig> = {
  name: "repeater",
  start(context, config) {
    const { clock } = context;
    const { stay, idleUs, queueLimit, maxWaitUs } = config;
    const watch = new PortWatch(context);
    let overslept = 0;
    // A datagram says when it was sent. A frame from the wire does not, and would leave here as a fresh one.
    const wire = tapped(watch.attach(WIRE_PORT), (listener) => ({
      onFrame(frame) {
        if (watch.stalledUs <= config.maxStallUs) return listener.onFrame(frame);
        overslept++;
        listener.onBroken("truncated", frame.bytes);
      },
    }));
    const cells = new Map(config.cells.map((name) => [name, watch.attach(name)]));
    const mobile =
      cells.size > 1 ? roamBetween(cells, clock, stay, (notice) => context.emit("notice", notice)) : undefined;
    const delay = { count: 0, minUs: 0, meanUs: 0, maxUs: 0 };
    const repeater = new Repeater({
      clock,
      sides: [
        { phy: wire, idleUs, replyIdleUs: idleUs },
        { phy: mobile ?? (cells.values().next().value as Phy), beacons: config.baseStation ? LIVE_BEACONS : undefined },
      ],
      queueLimit,
      maxWaitUs,
      onRelayed: (_side, _frame, delayUs) => {
        delay.minUs = delay.count++ === 0 ? delayUs : Math.min(delay.minUs, delayUs);
        delay.meanUs += (delayUs - delay.meanUs) / delay.count;
        delay.maxUs = Math.max(delay.maxUs, delayUs);
      },
    });
    return {
      api: {
        report: (_, settle) =>
          settle({
            counters: { ...countersOf(repeater, overslept), ...mobile?.counters },
            delay: { ...delay },
            ports: watch.counters(),
          }),
      },
      stop(done) {
        repeater.stop();
        mobile?.stop();
        watch.stop();
        done();
      },
    };
  },
};
