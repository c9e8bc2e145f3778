import type { BrokenReason, Frame } from "../../src/phl/received.js";
import { toHex } from "../../src/text/hex.js";

/** A frame's JSON without its closing brace, so that more keys can follow. JSON.stringify takes twice as long. */
export function openFrameJson(frame: Frame): string {
  const start = `{"type":"${frame.type}","hex":"${toHex(frame.bytes)}"`;
  if (frame.type === "SC") return start;
  const addressed = `${start},"da":${frame.da},"sa":${frame.sa}`;
  if (frame.type === "SD4") return addressed;
  const { type, fc, dsap, ssap } = frame;
  const saps = (dsap === undefined ? "" : `,"dsap":${dsap}`) + (ssap === undefined ? "" : `,"ssap":${ssap}`);
  return `${addressed},"fc":${fc}${saps}${type === "SD1" ? "" : `,"data":"${toHex(frame.data)}"`}`;
}

export function openBrokenJson(reason: BrokenReason, bytes: Uint8Array): string {
  return `{"type":"error","reason":"${reason}","hex":"${toHex(bytes)}"`;
}

/** Collects lines for standard output, since one write for each frame would take most of the time. */
export class Lines {
  #text = "";

  /** How much is written and not yet taken by the reader. */
  get backlog(): number {
    return process.stdout.writableLength;
  }

  add(line: string): void {
    this.#text += `${line}\n`;
  }

  /** Resolves when the reader has taken the lines, or has gone. */
  flush(): Promise<void> {
    const text = this.#text;
    this.#text = "";
    // A write that succeeds at once never yields to the event loop, and signals would wait for the end of the file.
    return new Promise((resolve) => {
      if (text === "") setImmediate(resolve);
      else process.stdout.write(text, () => setImmediate(resolve));
    });
  }
}
