import { ProfibusError } from "../../../src/errors.js";
import { isDataFrame, isRequest } from "../../../src/fdl/function-code.js";
import { type Master, startMaster } from "../../../src/fdl/master-handle.js";
import { startSlave } from "../../../src/fdl/slave-handle.js";
import type { DataFrame } from "../../../src/phl/received.js";
import { parseHex, sameBytes, toHex } from "../../../src/text/hex.js";
import { formatTime } from "../../../src/text/units.js";
import type { Segment } from "./segment.js";

/** Where the story goes: to people, or to a script. */
export interface Audience {
  chapter(title: string): void;
  /** Something that was seen to happen. */
  fact(fields: { readonly event: string } & Record<string, unknown>, text: string): void;
  /** A line of detail for people. */
  aside(text: string): void;
}

/** A step that takes this long has failed. On an idle computer none takes a tenth of it. */
const PATIENCE_US = 12_000_000;

function failure(what: string): ProfibusError {
  return new ProfibusError("timeout", `the demo failed: ${what}; run it with DEBUG=profibus:* to see the frames`);
}

/** Waits until each of these masters has seen the token go round exactly them. */
async function awaitRing({ bus }: Segment, masters: readonly Master[]): Promise<number[]> {
  const wanted = masters.map(({ address }) => address);
  for (const endUs = bus.nowUs() + PATIENCE_US; bus.nowUs() < endUs; await bus.wait("10ms")) {
    const views = await Promise.all(masters.map((master) => master.status()));
    if (views.every(({ inRing, masters }) => inRing && masters.join() === wanted.join())) return wanted;
  }
  throw failure(`masters ${wanted.join(", ")} did not form a ring`);
}

/** Runs `action`, and gives a line for each frame with data that was on either wire meanwhile. */
async function overhear(segments: readonly Segment[], action: () => Promise<void>): Promise<string[]> {
  const heard: { name: string; frame: DataFrame; startUs: number }[] = [];
  const stops = segments.map(({ name, wire }) =>
    wire.observe(({ received: frame, startUs }) => {
      if (typeof frame !== "string" && isDataFrame(frame) && frame.data.length > 0)
        heard.push({ name, frame, startUs });
    }),
  );
  await action();
  for (const stop of stops) stop();
  return heard.map(({ name, frame, startUs }) => {
    const time = `${((startUs - (heard[0]?.startUs ?? 0)) / 1000).toFixed(2)}ms`.padStart(8);
    const kind = isRequest(frame) ? "request" : "reply  ";
    return `${time}  ${name}  ${kind} ${frame.sa} > ${frame.da}  ${toHex(frame.bytes, " ")}`;
  });
}

/** Forms a ring over both segments, sends across, unplugs a master and plugs it in again. Each claim is checked. */
export async function tellStory(plant: Segment, crane: Segment, audience: Audience): Promise<void> {
  let startUs = 0;
  const chapter = (title: string): void => {
    audience.chapter(title);
    startUs = plant.bus.nowUs();
  };
  const ring = async (...members: Master[]): Promise<void> => {
    const masters = await awaitRing(plant, members);
    const text = `the token goes round ${[...masters, masters[0]].join(" > ")}`;
    audience.fact({ event: "ring", masters }, `${text}, after ${formatTime(plant.bus.nowUs() - startUs)}`);
  };
  const ask = async (master: Master, to: number, data: Uint8Array): Promise<void> => {
    // A first request is never retried, so on a busy computer it may take another.
    for (let attempt = 0; attempt < 5; attempt++) {
      const reply = await master.request({ to, data, timeout: formatTime(PATIENCE_US) });
      if (reply.status === "no-reply") continue;
      if (!sameBytes(reply.data, data)) break;
      const text = `master ${master.address} sent ${data.length} bytes to slave ${to}, and got the same back`;
      return audience.fact({ event: "exchange", from: master.address, to, data }, text);
    }
    throw failure(`slave ${to} did not echo the request of master ${master.address}`);
  };
  const everyByte = Uint8Array.from({ length: 246 }, (_, index) => 255 - index);

  chapter("Power on: the masters find each other across the radio link");
  await startSlave(plant.bus, { address: 8, echo: true });
  await startSlave(crane.bus, { address: 9, echo: true });
  const first = await startMaster(plant.bus, { address: 1 });
  const second = await startMaster(crane.bus, { address: 2 });
  const third = await startMaster(crane.bus, { address: 3 });
  await ring(first, second, third);

  chapter("Requests cross the link, in both directions");
  for (const line of await overhear([plant, crane], () => ask(first, 9, parseHex("c0ffee")))) audience.aside(line);
  await ask(third, 8, everyByte);

  chapter("Master 2 is unplugged, and the ring heals");
  await second.unplug();
  audience.fact({ event: "unplugged", master: 2 }, "its cable is pulled without warning");
  await ring(first, third);
  await ask(first, 9, everyByte);

  chapter("Master 2 is plugged in again, and is let back in");
  await second.plug();
  await ring(first, second, third);
  await ask(second, 8, parseHex("e5dc"));
}
