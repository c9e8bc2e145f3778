import type { Method, ProgramContext } from "../../host/program.js";
import { dataUnitLength } from "../encode.js";
import { BROADCAST, MAX_SAP, NO_DATA } from "../frame-format.js";
import type { Answer, Responder, SapHandler } from "../responder.js";

export interface RequestEvent {
  readonly from: number;
  readonly service: "sda" | "sdn" | "srd";
  readonly broadcast: boolean;
  readonly dsap: number | undefined;
  readonly ssap: number | undefined;
  readonly data: Uint8Array;
}

export interface ResponderEvents {
  /** A request was executed. A retry is answered from the stored reply, and is not reported again. */
  request: RequestEvent;
  /** The port was lost, or is back. */
  link: { readonly up: boolean; readonly cause: string };
}

export interface SapBuffer {
  readonly sap: number | undefined;
  readonly reply: Uint8Array;
  readonly urgent: boolean;
  readonly once: boolean;
}

export interface SapApi {
  setSap: Method<SapBuffer, void>;
  closeSap: Method<number | undefined, void>;
}

/** Serves SAPs from buffers that the application loads beforehand. With `echo`, every SAP starts out echoing. */
export function serveSaps(
  responder: Responder,
  context: Pick<ProgramContext<ResponderEvents>, "emit" | "congested">,
  echo: boolean,
): SapApi {
  const handler =
    (answer: (data: Uint8Array) => Answer): SapHandler =>
    ({ sa: from, da, dsap, ssap, data }, service) => {
      // To acknowledge data that the application will never see would lose it silently. An echo needs no application.
      if (context.congested && !echo) return "no-resources";
      context.emit("request", { from, service, broadcast: da === BROADCAST, dsap, ssap, data: data.slice() });
      return service === "srd" ? answer(data) : "ack";
    };
  if (echo) {
    const echoing = handler((data) => ({ data }));
    responder.setSap(undefined, echoing);
    for (let sap = 0; sap <= MAX_SAP; sap++) responder.setSap(sap, echoing);
  }
  return {
    setSap: ({ sap, reply, urgent, once }, settle) => {
      dataUnitLength(sap, undefined, reply.length);
      let loaded: Answer = { data: reply, urgent };
      const fromBuffer = handler(() => {
        const answer = loaded;
        if (once) loaded = { data: NO_DATA };
        return answer;
      });
      responder.setSap(sap, fromBuffer);
      settle();
    },
    closeSap: (sap, settle) => {
      responder.setSap(sap, undefined);
      settle();
    },
  };
}
