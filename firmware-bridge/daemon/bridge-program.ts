import { randomInt } from "node:crypto";
import { messageOf } from "../../src/errors.js";
import type { MasterEvent } from "../../src/fdl/master.js";
import { toPlainError } from "../../src/host/messages.js";
import type { Phy } from "../../src/phl/phy.js";
import { seededRandom } from "../../src/random.js";
import { bitsToUs } from "../../src/text/units.js";
import { Bridge, type BridgeConfig, type BridgeEvent } from "../bridge/bridge.js";
import type { BridgePortConfig } from "../bridge/config.js";
import type { DaemonProgram, Notice } from "./daemon-program.js";
import { PortWatch } from "./port-watch.js";
import { tapped } from "./tapped.js";

function describeMaster(event: MasterEvent): string {
  switch (event.type) {
    case "joined":
      return "joined the ring";
    case "left":
      return `left the ring: ${event.reason}`;
    case "claimed":
      return event.lost ? "claimed a lost token" : "is silent: made a token";
    case "ring":
      return `has the ring ${event.masters.join(", ")}`;
    case "duplicate-address":
      return "has another station with this bridge's address";
    case "late-reply":
      return "had a reply after the slot time: if that goes on, lengthen its slot in the network file";
  }
}

/** Nothing for what happens in every period, or for a lost link, which the port's own notice covers. */
function noticeOf(event: BridgeEvent): Notice | undefined {
  if (event.type === "master") {
    const { type, ...details } = event.event;
    const { domain } = event;
    return { fields: { event: type, domain, ...details }, text: `${domain} ${describeMaster(event.event)}` };
  }
  const { type, ...fields } = event;
  const notice = (text: string): Notice => ({ fields: { event: type, ...fields }, text });
  switch (event.type) {
    case "link":
      return undefined;
    case "neighbour":
      return notice(`bridge master ${event.address} in ${event.domain} ${event.up ? "answers" : "does not answer"}`);
    case "slave":
      return notice(`${event.alive ? "answering" : "no longer answering"} for slave ${event.address}`);
    case "route":
      return notice(`station ${event.address} is now in ${event.domain}`);
    case "mobility":
      return event.outcome === "aborted" ? notice("a mobility procedure was aborted") : undefined;
  }
}

/** One bridge, on ports that are named after its domains. */
export const bridgeProgram: DaemonProgram<BridgeConfig> = {
  name: "bridge",
  start(context, config) {
    const watch = new PortWatch(context);
    let overslept = 0;
    const attach = ({ domain, parameters }: BridgePortConfig): Phy => {
      const phy = watch.attach(domain);
      if (phy.medium.kind === "radio") return phy;
      // A request that waited in the adapter while the process was held up would get a whole new lifetime.
      const slotUs = bitsToUs(parameters.slotBits, parameters.baud);
      return tapped(phy, (listener) => ({
        onFrame(frame) {
          if (watch.stalledUs <= slotUs) return listener.onFrame(frame);
          overslept++;
          listener.onBroken("truncated", frame.bytes);
        },
      }));
    };
    const bridge: Bridge = new Bridge({
      config,
      phys: config.ports.map(attach),
      clock: context.clock,
      random: seededRandom(randomInt(2 ** 48 - 1)),
      onEvent: (event) => {
        const notice = noticeOf(event);
        if (notice !== undefined) context.emit("notice", notice);
        if (event.type !== "master" || event.event.type !== "duplicate-address") return;
        // That master stays offline, and a bridge with one end would only look as if it worked.
        const cause = bridge.ports.find((port) => port.config.domain === event.domain)?.master?.offlineCause;
        context.emit("failure", { ...toPlainError(cause), message: `${event.domain}: ${messageOf(cause)}` });
      },
    });
    const portCounters = () => {
      const ports = watch.counters();
      for (const { config, master } of bridge.ports)
        ports[config.domain] = { ...master?.counters, ...ports[config.domain] };
      return ports;
    };
    const counters = () => {
      const own = bridge.counters();
      return { ...own, expired: (own.expired ?? 0) + overslept };
    };
    return {
      api: { report: (_, settle) => settle({ counters: counters(), ports: portCounters() }) },
      stop(done) {
        watch.stop();
        bridge.leave(done);
      },
    };
  },
};
