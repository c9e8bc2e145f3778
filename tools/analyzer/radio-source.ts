import { builtModule } from "../../hal/realtime/built-module.js";
import type { OpenBusOptions } from "../../hal/realtime/bus-options.js";
import { openBusFrom } from "../../hal/realtime/open-bus.js";
import { decodeFrame } from "../../src/fdl/decode.js";
import { epochOffsetUs, type LiveSource, type SourceListener } from "./live-source.js";
import { type Heard, MONITOR } from "./monitor-program.js";

/** Listens in a radio cell. It associates with the base station, and sends no frame. */
export async function openRadioSource(options: OpenBusOptions, listener: SourceListener): Promise<LiveSource> {
  const bus = await openBusFrom({ ...options, entry: builtModule("tools/analyzer/monitor-program.js") });
  bus.on("warning", ({ message }) => listener.onEvent({ event: "warning", message }));
  const offsetUs = epochOffsetUs(bus.nowUs());
  const report = ({ timeUs, bytes, broken }: Heard): void => {
    const frame = broken ?? decodeFrame(bytes);
    if (typeof frame === "string") listener.onBroken(frame, bytes, Math.round(timeUs) + offsetUs);
    else listener.onFrame(frame, Math.round(timeUs) + offsetUs);
  };
  (await bus.client.start(MONITOR, undefined)).listen((_, event) => {
    if ("up" in event) listener.onEvent({ event: "link", ...event });
    else event.forEach(report);
  });
  return bus;
}
