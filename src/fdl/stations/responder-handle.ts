import type { Remote } from "../../host/client.js";
import { StationHandle } from "../../host/emitter.js";
import { type BytesInput, toBytes } from "../../text/hex.js";
import { checkKeys } from "../../text/keys.js";
import type { ResponderEvents, SapApi } from "./saps.js";

export interface SapOptions {
  /** 0 to 63. Without it, the default SAP, which takes the requests that name none. */
  readonly sap?: number | undefined;
  /** What an SRD gets back. Without it the request is only acknowledged. */
  readonly reply?: BytesInput | undefined;
  /** The reply has high priority (DH). */
  readonly urgent?: boolean | undefined;
  /** The reply is sent once; later requests are only acknowledged. */
  readonly once?: boolean | undefined;
}

/** The answering half, which masters and slaves both have. */
export class ResponderHandle<Events extends ResponderEvents> extends StationHandle<Events> {
  readonly address: number;
  readonly #remote: Remote<SapApi, Events>;

  /** @internal */
  constructor(remote: Remote<SapApi, Events>, address: number) {
    super(remote);
    this.#remote = remote;
    this.address = address;
  }

  /** Activates a SAP, or loads its next reply. A request to any other SAP is answered with RS. */
  async setSap(options: SapOptions = {}): Promise<void> {
    checkKeys("setSap", options, ["sap", "reply", "urgent", "once"]);
    const { sap, reply = [], urgent = false, once = false } = options;
    await this.#remote.call("setSap", { sap, reply: toBytes(reply), urgent, once });
  }

  /** Deactivates a SAP; without a number, the default SAP. */
  closeSap(sap?: number): Promise<void> {
    return this.#remote.call("closeSap", sap);
  }
}
