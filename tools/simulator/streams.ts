import type { Call, Outcome } from "../../src/fdl/call.js";
import { BROADCAST, MAX_DATA_LENGTH, NO_DATA, SD1_LENGTH } from "../../src/fdl/frame-format.js";
import type { FdlMaster } from "../../src/fdl/master.js";
import type { Answer, Responder } from "../../src/fdl/responder.js";
import { sample } from "../../src/network/distribution.js";
import type { Station, Stream } from "../../src/network/model.js";
import type { Timer } from "../../src/phl/clock.js";
import type { Random } from "../../src/random.js";
import { Recorder } from "./histogram.js";
import type { StreamResult } from "./result.js";
import { domainOf, type World } from "./world.js";

/** How many messages of one stream may wait behind the one that is being served. */
const MAX_BACKLOG = 64;
/** What an SD2 frame without SAPs has beside its data. */
const FRAME_OVERHEAD = 9;

/** The data that makes a frame this long. No frame has 7, 8 or 9 characters, so those get the 6 of one without data. */
function dataLengthOf(frameLength: number): number {
  return Math.min(MAX_DATA_LENGTH, Math.max(0, frameLength - FRAME_OVERHEAD));
}

/** The answer for each length of reply. Only an urgent one without data takes 6 characters in place of E5. */
const ANSWERS = Array.from({ length: MAX_DATA_LENGTH + FRAME_OVERHEAD + 1 }, (_, length): Answer => {
  const data = new Uint8Array(dataLengthOf(length));
  return length < SD1_LENGTH ? "ack" : { data, urgent: data.length === 0 };
});

/** One stream: releases its messages, has its master send them one at a time, and times them. */
class StreamSource implements Call {
  readonly service: Stream["service"];
  readonly priority: Stream["priority"];
  readonly to: number;
  data = NO_DATA;
  retries: number | undefined = undefined;
  /** What the responder gives for the open message. */
  answer: Answer = "ack";
  /** When the master was handed the call that it holds; never, if it holds none. */
  queuedUs = Number.POSITIVE_INFINITY;
  readonly #releasesUs: number[] = [];
  readonly #deadlinesUs: number[] = [];
  /** A bridge may leave the request unanswered, and expect it again. */
  readonly #mayCross: boolean;
  readonly #proxied: boolean;
  readonly #random: Random;
  readonly #timer: Timer;
  readonly #response = new Recorder();
  readonly #totals = { released: 0, missed: 0, failed: 0 };

  constructor(
    private readonly world: World,
    readonly stream: Stream,
    /** The first data byte, which tells it from the other streams between the same two stations. */
    readonly tag: number,
  ) {
    const { from, to } = stream;
    this.service = stream.service;
    this.priority = stream.priority;
    this.to = to?.address ?? BROADCAST;
    const rings = new Set([...from.places, ...(to?.places ?? [])].map(({ ring }) => ring));
    this.#mayCross = stream.service !== "sdn" && rings.size > 1;
    this.#proxied = world.network.bridges.some(({ mode }) => mode === "proxy");
    this.#random = world.random(`stream ${stream.name}`);
    this.#timer = world.clock.timer(() => this.#onPeriod());
    this.#timer.at(world.clock.now() + sample(stream.offsetUs, this.#random));
  }

  done({ status }: Outcome): void {
    this.queuedUs = Number.POSITIVE_INFINITY;
    if (status === "no-reply" && this.#mayCross) return;
    const nowUs = this.world.clock.now();
    const releaseUs = this.#releasesUs.shift() as number;
    const deadlineUs = this.#deadlinesUs.shift() as number;
    if (status === "ok") this.#response.add(nowUs - releaseUs);
    else this.#totals.failed++;
    if (status !== "ok" || nowUs > deadlineUs) this.#totals.missed++;
    if (this.#releasesUs.length > 0) this.#open();
  }

  result(): StreamResult {
    const overdue = this.#deadlinesUs.filter((deadlineUs) => deadlineUs < this.world.clock.now()).length;
    return { ...this.#totals, missed: this.#totals.missed + overdue, response: this.#response.histogram() };
  }

  #onPeriod(): void {
    const nowUs = this.world.clock.now();
    const waiting = this.#releasesUs.length;
    this.#timer.at(nowUs + sample(this.stream.periodUs, this.#random));
    if (this.#mayCross && waiting > 0) {
      if (this.queuedUs > nowUs) this.#request();
      return;
    }
    this.#totals.released++;
    if (waiting > MAX_BACKLOG) {
      this.#totals.failed++;
      this.#totals.missed++;
      return;
    }
    this.#releasesUs.push(nowUs);
    this.#deadlinesUs.push(nowUs + sample(this.stream.deadlineUs, this.#random));
    if (waiting === 0) this.#open();
  }

  #open(): void {
    const { request, response } = this.stream;
    const length = dataLengthOf(Math.round(sample(request, this.#random)));
    if (length !== this.data.length) this.data = new Uint8Array(length).fill(this.tag, 0, 1);
    this.answer = ANSWERS[Math.round(sample(response, this.#random))] as Answer;
    this.#request();
  }

  #request(): void {
    const { world } = this;
    const { from, to } = this.stream;
    if (this.#mayCross && !this.#proxied) {
      // No reply can be back within the slot, so the next period's repeat takes the place of a retry.
      this.retries = domainOf(world, from).ring === domainOf(world, to as Station).ring ? undefined : 0;
    }
    this.queuedUs = world.clock.now();
    (world.masters.get(from.name) as FdlMaster).request(this);
  }
}

/** Of two streams whose requests look alike, the one that their master sends first. */
function sentFirst(a: StreamSource, b: StreamSource): StreamSource {
  const bothQueued = Number.isFinite(a.queuedUs + b.queuedUs);
  if (bothQueued && a.priority !== b.priority) return a.priority === "high" ? a : b;
  return b.queuedUs < a.queuedUs ? b : a;
}

/** Starts every stream, and has each responder answer with the length that the request's stream has drawn. */
export function startStreams(world: World, responders: ReadonlyMap<Station, Responder>): StreamSource[] {
  const incoming = new Map<Station | undefined, Map<number, StreamSource[]>>();
  const sources = world.network.streams.map((stream) => {
    const byInitiator = incoming.get(stream.to) ?? new Map<number, StreamSource[]>();
    const pair = byInitiator.get(stream.from.address) ?? [];
    const source = new StreamSource(world, stream, pair.length & 0xff);
    incoming.set(stream.to, byInitiator.set(stream.from.address, [...pair, source]));
    return source;
  });
  for (const [station, responder] of responders) {
    const byInitiator = incoming.get(station);
    responder.setSap(undefined, (request, service) => {
      const pair = service === "srd" ? byInitiator?.get(request.sa) : undefined;
      if (pair === undefined) return "ack";
      if (pair.length === 1) return (pair[0] as StreamSource).answer;
      const { data } = request;
      const alike = pair.filter((source) => source.service === "srd" && source.data[0] === data[0]);
      return alike.length === 0 ? "ack" : alike.reduce(sentFirst).answer;
    });
  }
  return sources;
}
