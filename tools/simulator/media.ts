import type { Signal } from "../../hal/sim/channel.js";
import type { VirtualClock } from "../../hal/sim/clock.js";
import { type Attachment, Transceiver } from "../../hal/sim/transceiver.js";
import { Wire } from "../../hal/sim/wire.js";
import type { Domain, Link, Network } from "../../src/network/model.js";
import type { BrokenReason, Frame } from "../../src/phl/received.js";
import type { Random } from "../../src/random.js";
import type { DomainResult } from "./result.js";

/** One frame on one medium, reported as it ends. Times count from power-on. */
export interface SimulatedFrame {
  readonly domain: string;
  readonly link: "shared" | "uplink" | "downlink";
  /** A station's name, or a repeater's. */
  readonly sender: string;
  /** It is a repeater's or a base station's copy. */
  readonly relayed: boolean;
  readonly startUs: number;
  readonly endUs: number;
  readonly bytes: Uint8Array;
  readonly received: Frame | BrokenReason;
  /** The measurement had begun. */
  readonly measured: boolean;
}

const DROP = () => ({ drop: true });

/** A domain's medium: one channel for all, or with a base station an uplink and a downlink. */
class DomainMedium {
  readonly links: readonly { readonly link: SimulatedFrame["link"]; readonly wire: Wire }[];
  /** Where stations and linking repeaters connect. */
  readonly member: Attachment;
  /** Where the base station connects. */
  readonly base: Attachment;
  up = true;

  constructor(domain: Domain, clock: VirtualClock, random: (stream: string) => Random) {
    const { medium, errors, loss, delayUs, jitterUs } = domain;
    const datagrams = domain.udp !== undefined || loss + delayUs + jitterUs > 0 ? domain : undefined;
    const links = domain.base === undefined ? (["shared"] as const) : (["downlink", "uplink"] as const);
    this.links = links.map((link) => {
      return { link, wire: new Wire({ clock, medium, errors, datagrams, random: random(`${link} ${domain.name}`) }) };
    });
    const [down, up] = this.links.map(({ wire }) => wire.attachment) as [Attachment, Attachment?];
    this.member = up === undefined ? down : { sends: up.sends, hears: down.hears, echo: false };
    this.base = up === undefined ? down : { sends: down.sends, hears: up.hears, echo: false };
  }

  /** While it is down, nobody in it hears anything. */
  setUp(up: boolean): void {
    this.up = up;
    for (const { wire } of this.links) wire.setFault(up ? undefined : DROP);
  }

  totals(): DomainResult {
    const { frames, busyUs } = this.member.hears.counters;
    const sum = (name: "collisions" | "damaged"): number =>
      this.links.reduce((total, { wire }) => total + wire.attachment.hears.counters[name], 0);
    return { frames, collisions: sum("collisions"), damagedFrames: sum("damaged"), busyUs };
  }
}

/** The media of a network, and everything that is connected to them. */
export class Media {
  readonly #media = new Map<Domain, DomainMedium>();
  readonly #owners = new Map<Transceiver, string>();

  constructor(
    network: Network,
    private readonly clock: VirtualClock,
    random: (stream: string) => Random,
  ) {
    for (const domain of network.domains) this.#media.set(domain, new DomainMedium(domain, clock, random));
  }

  of(domain: Domain): DomainMedium {
    return this.#media.get(domain) as DomainMedium;
  }

  /** Connects a station, or a part of `link`, which may be the domain's base station. */
  connect(name: string, domain: Domain, link: Link | undefined): Transceiver {
    const { member, base } = this.of(domain);
    const transceiver = new Transceiver(domain.medium, this.clock, link && link === domain.base ? base : member);
    this.#owners.set(transceiver, name);
    return transceiver;
  }

  /** The frames that stations have sent. Repeaters and base stations forward theirs. */
  get stationFrames(): number {
    return [...this.#owners.keys()].reduce((total, { ownFrames }) => total + ownFrames, 0);
  }

  observe(onFrame: (frame: SimulatedFrame) => void, measuring: () => boolean): void {
    for (const [{ name: domain }, medium] of this.#media) {
      for (const { link, wire } of medium.links) {
        wire.observe((transmission) => {
          const { sender: transceiver, original, startUs, endUs, bytes, received, dropped } = transmission as Signal;
          if (dropped) return;
          const sender = this.#owners.get(transceiver) as string;
          const relayed = original !== undefined;
          onFrame({ domain, link, sender, relayed, startUs, endUs, bytes, received, measured: measuring() });
        });
      }
    }
  }

  totals(): Record<string, DomainResult> {
    return Object.fromEntries([...this.#media].map(([{ name }, medium]) => [name, medium.totals()]));
  }
}
