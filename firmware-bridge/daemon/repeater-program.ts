import type { Phy } from "../../src/phl/phy.js";
import type { Counters } from "../../src/phl/port.js";
import type { Frame } from "../../src/phl/received.js";
import { Repeater } from "../repeater/repeater.js";
import { LIVE_BEACONS, roamBetween } from "./cells.js";
import type { DaemonProgram } from "./daemon-program.js";
import { IdleTokens } from "./idle-tokens.js";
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

function countersOf(repeater: Repeater, withheld: number): Counters {
  const [wire, radio] = [repeater.statistics(0), repeater.statistics(1)];
  return {
    relayedToWire: wire.relayed,
    relayedToRadio: radio.relayed,
    droppedBroken: wire.broken + radio.broken - withheld,
    droppedOverflow: wire.overflow + radio.overflow,
    droppedStale: wire.stale + radio.stale + withheld,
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
    let withheld = 0;
    // The repeater must hear the end of each frame, so a stale one ends as a broken one, and is counted apart.
    const withhold = (phy: Phy, isStale: (frame: Frame) => boolean): Phy =>
      tapped(phy, (listener) => ({
        onFrame(frame) {
          if (!isStale(frame)) return listener.onFrame(frame);
          withheld++;
          listener.onBroken("truncated", frame.bytes);
        },
      }));
    // A datagram says when it was sent. A frame from the wire does not, and would leave here as a fresh one.
    const wire = withhold(watch.attach(WIRE_PORT), () => watch.stalledUs > config.maxStallUs);
    const cells = new Map(config.cells.map((name) => [name, watch.attach(name)]));
    const mobile =
      cells.size > 1 ? roamBetween(cells, clock, stay, (notice) => context.emit("notice", notice)) : undefined;
    const idleTokens = new IdleTokens(() => repeater.statistics(0).queued);
    const radio = withhold(mobile ?? (cells.values().next().value as Phy), (frame) => idleTokens.isSurplus(frame));
    const delay = { count: 0, minUs: 0, meanUs: 0, maxUs: 0 };
    const repeater: Repeater = new Repeater({
      clock,
      sides: [
        { phy: wire, idleUs, replyIdleUs: idleUs },
        { phy: radio, beacons: config.baseStation ? LIVE_BEACONS : undefined },
      ],
      queueLimit,
      maxWaitUs,
      onRelayed: (side, _frame, delayUs) => {
        if (side === 0) idleTokens.relayed(delayUs);
        delay.minUs = delay.count++ === 0 ? delayUs : Math.min(delay.minUs, delayUs);
        delay.meanUs += (delayUs - delay.meanUs) / delay.count;
        delay.maxUs = Math.max(delay.maxUs, delayUs);
      },
    });
    return {
      api: {
        report: (_, settle) =>
          settle({
            counters: { ...countersOf(repeater, withheld), ...mobile?.counters },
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
