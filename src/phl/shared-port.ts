import type { Clock, Timer } from "./clock.js";
import { frameDurationUs } from "./medium.js";
import type { Phy, PhyListener } from "./phy.js";
import type { Counters, Port, Tap } from "./port.js";
import type { BrokenReason, Frame } from "./received.js";

/** A Phy that owns something of the operating system's. */
export interface Device extends Phy {
  counters(): Counters;
  close(): void;
}

interface Member {
  listener: PhyListener | undefined;
  /** It was told of activity, and is owed the end of it. */
  receiving: boolean;
  /** Ends a frame that could not start because another local station was sending. */
  readonly blocked: Timer;
}

/** Lets several stations use one device. A frame that one sends reaches the others when it has left. */
export class SharedPort implements Port {
  readonly medium;
  #members: readonly Member[] = [];
  #sending: { readonly sender: Member; readonly bytes: Uint8Array } | undefined;
  #downCause: string | undefined;
  /** The device has reported activity, and not yet its end. */
  #active = false;
  /** Reports a local frame's first character, outside the sender's call. */
  readonly #started: Timer;

  constructor(
    private readonly device: Device,
    private readonly clock: Clock,
    decode: (bytes: Uint8Array) => Frame | BrokenReason,
  ) {
    this.medium = device.medium;
    this.#started = clock.timer(() => this.#begin(this.#sending?.sender));
    const ended = (received: Frame | BrokenReason, bytes: Uint8Array): void => {
      this.#active = false;
      this.#end(received, bytes);
    };
    device.listen({
      onActivity: () => {
        this.#active = true;
        this.#begin();
      },
      onFrame: (frame) => ended(frame, frame.bytes),
      onBroken: ended,
      onSent: (heardback) => {
        if (this.#sending === undefined) return;
        const { sender, bytes } = this.#sending;
        this.#sending = undefined;
        this.#started.cancel();
        sender.listener?.onSent(heardback);
        if (this.#members.length === 1 && this.#members[0] === sender) return;
        if (this.#downCause === undefined)
          this.#end(heardback === "different" ? "collision" : decode(bytes), bytes, sender);
      },
      onLink: (up, cause) => {
        this.#downCause = up ? undefined : cause;
        this.#active = false;
        for (const member of this.#members) {
          member.receiving = false;
          member.listener?.onLink(up, cause);
        }
      },
    });
  }

  attach(): Tap {
    const member: Member = {
      listener: undefined,
      receiving: false,
      blocked: this.clock.timer(() => member.listener?.onSent("different")),
    };
    // A station that comes in the middle of a long frame, or of noise, must not take the line for silent.
    const catchUp = this.clock.timer(() => {
      if (this.#downCause !== undefined) member.listener?.onLink(false, this.#downCause);
      else if (this.#active) this.#begin();
    });
    this.#members = [...this.#members, member];
    return {
      medium: this.medium,
      listen: (listener) => {
        member.listener = listener;
        if (this.#downCause !== undefined || this.#active) catchUp.at(this.clock.now());
      },
      send: (bytes) => this.#send(member, bytes),
      detach: () => {
        member.listener = undefined;
        this.#members = this.#members.filter((other) => other !== member);
      },
    };
  }

  counters(): Counters {
    return this.device.counters();
  }

  close(): void {
    this.#started.cancel();
    this.device.close();
  }

  #send(sender: Member, bytes: Uint8Array): void {
    if (this.#sending !== undefined) {
      sender.blocked.at(this.clock.now() + frameDurationUs(this.medium, bytes.length));
      return;
    }
    this.#sending = { sender, bytes };
    if (this.#members.length > 1 && this.#downCause === undefined) this.#started.at(this.clock.now());
    this.device.send(bytes);
  }

  #begin(except?: Member): void {
    for (const member of this.#members) {
      if (member === except || member.receiving || member.listener === undefined) continue;
      member.receiving = true;
      member.listener.onActivity();
    }
  }

  #end(received: Frame | BrokenReason, bytes: Uint8Array, except?: Member): void {
    this.#begin(except);
    for (const member of this.#members) {
      if (member === except || !member.receiving) continue;
      member.receiving = false;
      if (typeof received === "string") member.listener?.onBroken(received, bytes);
      else member.listener?.onFrame(received);
    }
  }
}
