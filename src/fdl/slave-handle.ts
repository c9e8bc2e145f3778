import { type Bus, parametersOn } from "../host/bus.js";
import type { Remote } from "../host/client.js";
import type { Counters } from "../phl/port.js";
import { checkKeys } from "../text/keys.js";
import type { BusSettings } from "./parameters.js";
import { ResponderHandle } from "./stations/responder-handle.js";
import type { ResponderEvents } from "./stations/saps.js";
import { type SlaveApi, slaveProgram } from "./stations/slave-program.js";

export interface SlaveOptions extends Pick<BusSettings, "minResponse"> {
  readonly address: number;
  /** Every SAP is active, and answers an SRD with the request's own data. */
  readonly echo?: boolean | undefined;
}

/** A running FDL slave. */
export class Slave extends ResponderHandle<ResponderEvents> {
  readonly #remote: Remote<SlaveApi, ResponderEvents>;

  /** @internal */
  constructor(remote: Remote<SlaveApi, ResponderEvents>, address: number) {
    super(remote, address);
    this.#remote = remote;
  }

  /** Requests `executed`, `repeated` from the stored reply, and `refused`. */
  counters(): Promise<Counters> {
    return this.#remote.call("counters", undefined);
  }
}

/** Starts a passive station. It answers FDL status at once, and requests once their SAPs are set. */
export async function startSlave(bus: Bus, options: SlaveOptions): Promise<Slave> {
  checkKeys("a slave", options, ["address", "echo", "minResponse"]);
  const { address, echo = false, minResponse } = options;
  const { minResponseBits } = parametersOn(bus, { minResponse });
  return new Slave(await bus.client.start(slaveProgram, { address, minResponseBits, echo }), address);
}
