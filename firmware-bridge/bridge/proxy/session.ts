import { type Config, decodeConfig } from "../../../src/dp/config.js";
import { type Diagnosis, encodeDiagnosis } from "../../../src/dp/diagnosis.js";
import { Sap } from "../../../src/dp/sap.js";
import { NO_DATA } from "../../../src/fdl/frame-format.js";
import type { Answer } from "../../../src/fdl/responder.js";
import type { DataFrame } from "../../../src/phl/received.js";
import { sameBytes } from "../../../src/text/hex.js";
import type { BridgeContext } from "../context.js";
import { dataOf, type Held, type HeldDiagnosis, isRefusal, PROBE_SHARE, type RemoteSlave } from "./remote-slave.js";

/** An answer, with the time of the data in it, if it has any. */
export interface Response {
  readonly answer: Answer;
  readonly sampledUs?: number;
}

const ACK: Response = { answer: "ack" };
const FILLER = Uint8Array.of(0);
const NO_ROOM: Response = { answer: "no-resources" };

function isReady({ flags }: Diagnosis): boolean {
  return !flags.includes("not-ready") && !flags.includes("wants-parameters");
}

function isUrgent(answer: Answer): boolean {
  return typeof answer !== "string" && answer.urgent === true;
}

/** The start-up, data exchange and diagnosis between one DP master and one remote slave. */
export class Session {
  /** Replies to requests before this place describe a state that the slave has left. */
  #since = 0;
  #awaitsConfigUntilUs = 0;
  /** The master has sent outputs since its last start-up. */
  #exchanging = false;
  /** If not, it only polls the diagnosis, and nothing keeps the inputs fresh. */
  #outputsSinceDiagnosis = false;
  #inputs: Held | undefined;
  /** Inputs that came with DH. They wait for the diagnosis, which may say that they are not valid. */
  #unexplained: Held | undefined;
  /** The data of the master's last Set_Prm and Chk_Cfg, by SAP. */
  readonly #setup = new Map<number | undefined, Uint8Array>();
  /** Nothing is known until Chk_Cfg. */
  #config: Config | undefined;
  #readingInputs = false;
  #refusesReadInputs = false;
  /** When the master last sent outputs, or the slave refused Rd_Inp. */
  #triedUs = 0;
  /** A diagnosis that the master is being told of, by DH, and has not read yet. */
  #unread: HeldDiagnosis | undefined;
  #lastDiagnosisServed: Uint8Array | undefined;
  #fetches = 0;

  constructor(
    private readonly context: BridgeContext,
    private readonly slave: RemoteSlave,
    private readonly master: number,
  ) {}

  setParameters(request: DataFrame): Response {
    if (!this.#command(request)) return NO_ROOM;
    // The inputs stay, since a slave in data exchange may be given new parameters without leaving it.
    this.#awaitsConfigUntilUs = this.context.clock.now() + this.context.config.maxAgeUs;
    return ACK;
  }

  checkConfig(request: DataFrame): Response {
    if (!this.#command(request)) return NO_ROOM;
    this.#awaitsConfigUntilUs = 0;
    this.#config = decodeConfig(request.data);
    // Without Rd_Inp only the master's own Data_Exchange fetches inputs, too late for its reply. If the master then
    // starts the slave again in the same way, they are kept, or it would fail for ever.
    const { clock, config } = this.context;
    this.#refusesReadInputs &&= clock.now() - this.#triedUs < config.maxAgeUs;
    if (!this.#needsOutputs || (this.#inputs && isRefusal(this.#inputs.answer))) this.#inputs = undefined;
    this.#fetch(true);
    return ACK;
  }

  diagnose(): Response | undefined {
    const { slave } = this;
    if (this.context.clock.now() < this.#awaitsConfigUntilUs) return this.#notReady();
    const unread = slave.fresh(this.#unread);
    const diagnosis = unread ?? this.#diagnosis();
    this.#unread = undefined;
    const decoded = diagnosis?.decoded;
    const owned = decoded?.master === this.master;
    // The real request follows, unless it has just been made for this master.
    if (this.#fetches === 0 && !unread) {
      const starting = owned || (diagnosis === undefined && this.#setup.has(Sap.checkConfig));
      this.#fetch(starting && !slave.fresh(this.#inputs, this.#outputsSinceDiagnosis ? 1 : PROBE_SHARE));
    }
    this.#outputsSinceDiagnosis = false;
    if (diagnosis === undefined) return this.#notReady();
    if (!slave.fresh(diagnosis)) return undefined;
    // The master's next request would be Data_Exchange, and must find inputs.
    const lacksInputs = !slave.fresh(this.#inputs) && !this.#needsOutputs;
    const invites = decoded && isReady(decoded) && !decoded.flags.includes("static");
    if (owned && invites && lacksInputs && !unread) return this.#notReady();
    this.#lastDiagnosisServed = dataOf(diagnosis.answer);
    return diagnosis;
  }

  exchange(request: DataFrame, retry: boolean): Response | undefined {
    this.#triedUs = this.context.clock.now();
    this.#awaitsConfigUntilUs = 0;
    this.#exchanging = this.#outputsSinceDiagnosis = true;
    if (!retry && !this.slave.forward(request, "outputs", (held) => held && this.#onExchanged(held))) return NO_ROOM;
    const inputs = this.slave.fresh(this.#inputs);
    if (inputs === undefined || isRefusal(inputs.answer)) return inputs;
    const { answer, sampledUs } = inputs;
    const notTaken = typeof answer !== "string" && answer.notTaken === true;
    const urgent = this.#unread !== undefined;
    // A slave without inputs sends a filler byte with DH, and only then.
    const data = this.#config?.inputBytes !== 0 ? dataOf(answer) : urgent ? FILLER : NO_DATA;
    return { answer: { data, urgent, notTaken }, sampledUs };
  }

  /** For Rd_Inp. */
  get inputs(): Response | undefined {
    const inputs = this.slave.fresh(this.#inputs);
    if (inputs === undefined || isRefusal(inputs.answer)) return undefined;
    return { answer: { data: dataOf(inputs.answer) }, sampledUs: inputs.sampledUs };
  }

  /** Inputs come only in return for outputs, which the bridge never sends of its own accord. */
  get #needsOutputs(): boolean {
    return this.#refusesReadInputs && this.#config?.outputBytes !== 0;
  }

  #command(request: DataFrame): boolean {
    if (!this.slave.forward(request, "command")) return false;
    const before = this.#setup.get(request.dsap);
    if (!before || !sameBytes(before, request.data)) this.#refusesReadInputs = false;
    this.#setup.set(request.dsap, request.data);
    this.#forgetState();
    this.#exchanging = false;
    return true;
  }

  #forgetState(): void {
    this.#since = this.slave.order;
    this.#unread = this.#unexplained = undefined;
  }

  #diagnosis(): HeldDiagnosis | undefined {
    const { diagnosis } = this.slave;
    return diagnosis && diagnosis.order >= this.#since ? diagnosis : undefined;
  }

  /** Without "wants parameters", which would send the master back to the start. */
  #notReady(): Response {
    return {
      answer: { data: encodeDiagnosis({ flags: ["not-ready"], master: this.master, ident: this.slave.ident }) },
    };
  }

  #onExchanged(held: Held): void {
    const { slave } = this;
    const { answer } = held;
    const announced = isUrgent(answer);
    if (held.order < this.#since) {
      if (this.#needsOutputs && !announced && !isRefusal(answer)) this.#inputs = held;
      return;
    }
    const fellOut = answer === "sap-inactive" && this.#inputs?.answer !== "sap-inactive";
    const waits = announced && !slave.fresh(this.#unread);
    this.#unexplained = waits ? held : undefined;
    if (!waits) this.#inputs = held;
    if (fellOut) this.#forgetState();
    const diagnosis = this.#diagnosis();
    const contradicted = !isRefusal(answer) && diagnosis?.decoded !== undefined && !isReady(diagnosis.decoded);
    if (diagnosis === undefined || contradicted || waits) {
      if (this.#fetches === 0 || fellOut) this.#fetch(false);
    } else if (!announced && held.order > diagnosis.order && (!isRefusal(answer) || !diagnosis.decoded)) {
      // A reply without DH says that the diagnosis has not changed.
      slave.diagnosis = { ...diagnosis, sampledUs: held.sampledUs };
    } else if (this.#fetches === 0 && isRefusal(answer) && !slave.fresh(diagnosis, PROBE_SHARE)) {
      this.#fetch(false);
    }
  }

  /** Reads the diagnosis in the master's name, which tells the slave that it has been read. */
  #fetch(withInputs: boolean): void {
    this.#fetches++;
    this.slave.readDiagnosis(this.master, (held) => {
      this.#fetches--;
      // Of a slave without inputs it is enough to know that it is ready.
      if (held && withInputs && this.#config?.inputBytes === 0 && this.#describesExchange(held.order)) {
        this.#inputs = { ...held, answer: "ack" };
      }
      // The slave may have given out a change that never got here, and will not announce it again.
      if (held === undefined && this.#exchanging)
        this.#since = Math.max(this.#since, (this.#diagnosis()?.order ?? 0) + 1);
      if (held === undefined || held.order < this.#since || !this.#exchanging) return;
      const served = this.#lastDiagnosisServed;
      if (this.#unexplained || (served && !sameBytes(served, dataOf(held.answer)))) this.#unread = held;
      this.#inputs = this.#unexplained ?? this.#inputs;
      this.#unexplained = undefined;
    });
    if (withInputs && this.#config?.inputBytes !== 0) this.#readInputs();
  }

  /** Rd_Inp gives the first inputs. Failing that, Data_Exchange does for a slave without outputs, as it carries none. */
  #readInputs(): void {
    if (this.#readingInputs || this.#needsOutputs) return;
    const byExchange = this.#refusesReadInputs;
    const { order } = this.slave;
    this.#readingInputs = true;
    this.slave.read(byExchange ? undefined : Sap.readInputs, this.master, (held, silent) => {
      this.#readingInputs = false;
      if (!this.#describesExchange(order)) return;
      if (held && (dataOf(held.answer).length > 0 || (!this.#config && !isRefusal(held.answer)))) {
        this.#inputs = held;
        // The diagnosis may say that they are not valid, so the master must get a later one.
        if (byExchange && isUrgent(held.answer)) this.#since = order + 1;
      } else if (!byExchange && (held || silent)) {
        this.#refusesReadInputs = true;
        this.#triedUs = this.context.clock.now();
        this.#fetch(true);
      }
    });
  }

  /** Whether the request in this place found the slave ready for this master, after its last start-up. */
  #describesExchange(order: number): boolean {
    const decoded = this.#diagnosis()?.decoded;
    return order >= this.#since && decoded !== undefined && isReady(decoded) && decoded.master === this.master;
  }
}
