import type { Answer, Responder } from "../../fdl/responder.js";
import type { Clock } from "../../phl/clock.js";
import type { DataFrame } from "../../phl/received.js";
import { byteAt } from "../bytes.js";
import { Dpv1Error, type Dpv1Pdu, decodeDpv1, encodeDpv1, MAX_RECORD_LENGTH } from "../dpv1.js";
import { Sap } from "../sap.js";
import type { SlaveAlarms } from "./alarms.js";
import type { Connection, SlaveRecords } from "./records.js";

/** One for each class 2 connection that can be open at a time. */
const CLASS2_SAPS = [48, 47, 46, 45];
/** Some masters acknowledge alarms here, so as not to wait for a read or write. */
const ALARM_SAP = 50;
const SHORTEST_TIMEOUT_US = 1_000_000;

interface Class2Connection extends Connection {
  readonly master: number;
  readonly timeoutUs: number;
  heardAtUs: number;
}

const newConnection = (): Connection => ({ response: undefined, called: false });

/** A slave's DP-V1 SAPs. A request is acknowledged, and its response is handed over at the next poll. */
export class SlaveDpv1 {
  readonly #class1 = new Map<number, Connection>();
  readonly #class2 = new Map<number, Class2Connection>();

  constructor(
    responder: Responder,
    private readonly clock: Clock,
    private readonly records: SlaveRecords,
    private readonly alarms: SlaveAlarms,
    /** The master that may use class 1: the owner, in data exchange with DP-V1 on. */
    private readonly class1Master: () => number | undefined,
  ) {
    const serve = (sap: number, handler: (request: DataFrame) => Answer): void =>
      responder.setSap(sap, (request, service) => (service === "srd" ? handler(request) : "sap-inactive"));
    for (const sap of [Sap.class1, ALARM_SAP]) serve(sap, (request) => this.#serveClass1(sap, request));
    for (const sap of CLASS2_SAPS) serve(sap, (request) => this.#serveClass2(sap, request));
    serve(Sap.class2Manager, (request) => this.#initiate(request));
  }

  closeClass1(): void {
    this.#class1.clear();
  }

  closeClass2(): void {
    this.#class2.clear();
  }

  #serveClass1(sap: number, { sa, ssap, data }: DataFrame): Answer {
    if (sa !== this.class1Master() || ssap !== Sap.class1) return "sap-inactive";
    const connection = this.#class1.get(sap) ?? newConnection();
    this.#class1.set(sap, connection);
    return this.#exchange(connection, data, (request) => {
      if (request?.kind !== "acknowledge") return this.records.serve(request, connection);
      return this.alarms.acknowledge(request) ? request : Dpv1Error.state;
    });
  }

  #initiate({ sa: master, ssap, data }: DataFrame): Answer {
    const request = decodeDpv1(data, "request");
    if (ssap !== Sap.class2Master || request?.kind !== "initiate") return "sap-inactive";
    // When none is free, a master that has restarted may have its own old connection.
    const sap =
      CLASS2_SAPS.find((free) => this.#open(free) === undefined) ??
      CLASS2_SAPS.find((own) => this.#open(own)?.master === master);
    if (sap === undefined) return "sap-inactive";
    this.#class2.set(sap, {
      master,
      timeoutUs: Math.max(SHORTEST_TIMEOUT_US, request.timeoutUs),
      heardAtUs: this.clock.now(),
      response: { kind: "initiated", maxLength: MAX_RECORD_LENGTH },
      called: false,
    });
    return { data: encodeDpv1({ kind: "resource", sap, timeoutUs: SHORTEST_TIMEOUT_US }) };
  }

  /** A master promises to send within its timeout, and gets as long again for the way. */
  #open(sap: number): Class2Connection | undefined {
    const connection = this.#class2.get(sap);
    return connection && this.clock.now() - connection.heardAtUs <= 2 * connection.timeoutUs ? connection : undefined;
  }

  #serveClass2(sap: number, { sa, ssap, data }: DataFrame): Answer {
    const connection = this.#open(sap);
    if (connection?.master !== sa || ssap !== Sap.class2Master) return "sap-inactive";
    connection.heardAtUs = this.clock.now();
    return this.#exchange(connection, data, (request) => {
      if (request?.kind === "abort") this.#class2.delete(sap);
      return request?.kind === "idle" ? request : this.records.serve(request, connection);
    });
  }

  #exchange(
    connection: Connection,
    data: Uint8Array,
    serve: (request: Dpv1Pdu | undefined) => Dpv1Pdu | number,
  ): Answer {
    if (data.length === 0) {
      const { response } = connection;
      connection.response = undefined;
      return response === undefined ? "ack" : { data: encodeDpv1(response) };
    }
    const result = serve(decodeDpv1(data, "request"));
    connection.response =
      typeof result === "number" ? { kind: "error", request: byteAt(data, 0), code1: result, code2: 0 } : result;
    return "ack";
  }
}
