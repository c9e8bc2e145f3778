import { closeSync, constants, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import { ReadStream } from "node:tty";
import { onTestFinished } from "vitest";
import { createPty } from "#dist/hal/serial/pty.js";
import { startVirtualBus } from "#dist/hal/serial/virtual-bus.js";
import { toBytes, toHex } from "#dist/src/text/hex.js";
import { eventually, scratch } from "./cli.js";

const openTerminal = (path) => openSync(path, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);

/** The stream closes `descriptor` if that is a pseudo-terminal's far end; any other terminal it opens anew. */
function scripted(path, descriptor, kept, onFinished = onTestFinished) {
  const stream = new ReadStream(descriptor).on("error", () => {});
  const end = {
    path,
    /** What was received and not yet taken. */
    hex: "",
    chunks: [],
    write: (bytes) => void writeSync(descriptor, toBytes(bytes)),
    onData: (listener) => void stream.on("data", (bytes) => listener(new Uint8Array(bytes))),
    /** Waits for the next `count` bytes, and gives them as hex. */
    take: (count) =>
      eventually(() => {
        if (end.hex.length < 2 * count) throw new Error(`waited for ${count} bytes on ${path}, and got "${end.hex}"`);
        const taken = end.hex.slice(0, 2 * count);
        end.hex = end.hex.slice(2 * count);
        return taken;
      }),
    close() {
      if (kept === undefined) return;
      stream.destroy();
      closeSync(kept);
      kept = undefined;
    },
  };
  end.onData((bytes) => {
    end.hex += toHex(bytes);
    end.chunks.push({ bytes, timeUs: performance.now() * 1000 });
  });
  onFinished(end.close);
  return end;
}

/**
 * A pseudo-terminal whose `path` goes to the code under test, while the test plays the bus. `close` unplugs it.
 * A concurrent test gives its context.
 */
export function openPty(context = undefined) {
  const { descriptor, path } = createPty();
  // Holding the path open spares the far end a hang-up each time that the code under test closes it.
  return scripted(path, descriptor, openTerminal(path), context?.onTestFinished);
}

/** A client of a virtual bus, played by the test. */
export function openLink(path) {
  const descriptor = openTerminal(path);
  return scripted(path, descriptor, descriptor);
}

/** A virtual bus with this many links, or with one for each set of adapter options. */
export async function virtualBus(adapters, options = {}) {
  const folder = scratch();
  const each = typeof adapters === "number" ? Array.from({ length: adapters }, () => ({})) : adapters;
  const links = each.map((adapter, index) => ({ ...adapter, path: join(folder, `link${index}`) }));
  const bus = await startVirtualBus({ baud: 187_500, ...options, links });
  onTestFinished(async () => void (await bus.close()));
  return bus;
}
