import { randomBytes } from "node:crypto";
import type { Clock } from "../../src/phl/clock.js";
import { ALIVE_PERIOD_US, Association, senderOf } from "./association.js";
import { MAX_STATIONS } from "./base-station.js";
import { type Datagram, NONCE_LENGTH } from "./datagram.js";
import type { DatagramSocket, Endpoint } from "./socket.js";
import { formatEndpoint, type RadioSpec } from "./spec.js";
import { Transceiver } from "./transceiver.js";

const ASK_PERIOD_US = 100_000;
/** Stations above are not told of a search this short, unless they send meanwhile. */
const GRACE_US = 1_000_000;

type State =
  | { readonly name: "searching"; readonly nonce: Buffer }
  | { readonly name: "joining" | "associated"; readonly nonce: Buffer; readonly base: Association };

const searching = (): State => ({ name: "searching", nonce: randomBytes(NONCE_LENGTH) });

/** A member of a cell. It finds its base station by itself, and again whenever it has lost it. */
export class CellStation extends Transceiver {
  #state = searching();
  #up = true;
  /** When the answer to the first hello of this search was to be expected. */
  #answerDueUs: number | undefined;
  #sentUnheard = false;
  readonly #baseName: string;

  constructor(
    private readonly baseEndpoint: Endpoint,
    spec: RadioSpec,
    socket: DatagramSocket,
    clock: Clock,
  ) {
    super(spec, socket, clock);
    this.#baseName = formatEndpoint(baseEndpoint);
  }

  /** A master that talks to nobody would blame the responder for the silence, so it learns the cause at once. */
  override send(bytes: Uint8Array): void {
    super.send(bytes);
    if (!this.#up || this.#state.name !== "searching") return;
    this.#sentUnheard = true;
    const nowUs = this.context.clock.now();
    if (nowUs >= (this.#answerDueUs ?? Number.POSITIVE_INFINITY)) this.ticker.at(nowUs);
  }

  protected peers(): readonly Association[] {
    return this.#state.name === "associated" ? [this.#state.base] : [];
  }

  protected tick(): void {
    if (this.#state.name !== "searching" && this.#state.base.expired) {
      this.#state = searching();
      this.#report(false, `the base station at ${this.#baseName} is silent or too late: check it and the network`);
    }
    const state = this.#state;
    const nowUs = this.context.clock.now();
    this.ticker.at(nowUs + (state.name === "associated" ? ALIVE_PERIOD_US : ASK_PERIOD_US));
    if (state.name === "searching") this.#search(state.nonce, nowUs);
    else if (state.name === "joining") state.base.send("join", state.base.nonces.base);
    else state.base.send("alive");
  }

  #search(nonce: Buffer, nowUs: number): void {
    const { delayUs, jitterUs } = this.context.spec;
    this.announce("hello", senderOf(nonce), Buffer.concat([nonce], 2 * NONCE_LENGTH), this.baseEndpoint);
    this.#answerDueUs ??= nowUs + ASK_PERIOD_US + 2 * (delayUs + jitterUs);
    if (nowUs < this.#answerDueUs + (this.#sentUnheard ? 0 : GRACE_US)) return;
    const remedy = "start one there, with the same key, network id and channel";
    this.#report(false, `no base station answers at ${this.#baseName}: ${remedy}`);
  }

  protected receive(datagram: Datagram): void {
    const { kind, sender, payload } = datagram;
    const state = this.#state;
    if (kind === "welcome" || kind === "full" || kind === "unknown") {
      if (!this.admitAnnouncement(datagram)) return;
      const ours =
        kind === "unknown" ? sender === senderOf(state.nonce) : state.nonce.equals(payload.subarray(0, NONCE_LENGTH));
      if (ours) this.#takeAnswer(datagram);
      else this.context.counters.droppedUnassociated++;
    } else if (state.name === "searching" || sender !== state.base.peer || kind === "hello" || kind === "join") {
      this.context.counters.droppedUnassociated++;
    } else if (state.base.admit(datagram)) {
      this.#takeFromBase(datagram, state.base);
    }
  }

  #takeAnswer({ kind, payload }: Datagram): void {
    const { name, nonce } = this.#state;
    if (kind === "welcome" && name === "searching") {
      const nonces = { station: nonce, base: Buffer.from(payload.subarray(NONCE_LENGTH)) };
      this.#enter({
        name: "joining",
        nonce,
        base: new Association(this.context, "station", nonces, this.baseEndpoint),
      });
    } else if (kind === "unknown" && name !== "searching") {
      this.#enter(searching());
    } else if (kind === "full" && name !== "associated") {
      const remedy = "stop one, or add a cell";
      this.#report(false, `the base station at ${this.#baseName} has its limit of ${MAX_STATIONS} stations: ${remedy}`);
    }
  }

  #takeFromBase(datagram: Datagram, base: Association): void {
    if (datagram.kind === "leave") {
      this.#enter(searching());
      this.#report(false, `the base station at ${this.#baseName} has stopped: start it again`);
      return;
    }
    if (this.#state.name === "joining") {
      this.#answerDueUs = undefined;
      this.#sentUnheard = false;
      this.context.counters.associations++;
      this.#enter({ name: "associated", nonce: this.#state.nonce, base });
      this.#report(true, `associated with the base station at ${this.#baseName}`);
    }
    const frame = datagram.kind === "frame" ? this.frameOf(datagram) : undefined;
    if (frame !== undefined) this.deliver(frame);
  }

  #enter(state: State): void {
    this.#state = state;
    this.tick();
  }

  #report(up: boolean, cause: string): void {
    if (up === this.#up) return;
    this.#up = up;
    this.listener?.onLink(up, cause);
  }
}
