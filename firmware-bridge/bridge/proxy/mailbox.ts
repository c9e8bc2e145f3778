import type { DataFrame } from "../../../src/phl/received.js";
import { dataOf, type Held, isRefusal, type RemoteSlave } from "./remote-slave.js";
import type { Response } from "./session.js";

interface Exchange {
  underWay: boolean;
  /** A frame of it was lost, so whatever the slave holds may belong to an earlier request. */
  lost: boolean;
  response: Held | undefined;
}

/** One DP-V1 channel. A slave may acknowledge a request and be polled for the response, and so may its proxy. */
export class Mailbox {
  #exchange: Exchange = { underWay: false, lost: false, response: undefined };

  constructor(private readonly slave: RemoteSlave) {}

  serve(request: DataFrame): Response | undefined {
    if (request.data.length > 0) this.#exchange = { underWay: false, lost: false, response: undefined };
    const exchange = this.#exchange;
    const { response } = exchange;
    if (exchange.lost) return undefined;
    if (response) {
      exchange.response = undefined;
      return this.slave.fresh(response);
    }
    if (exchange.underWay) return { answer: "ack" };
    exchange.underWay = this.slave.forward(request, "read", (held) => {
      exchange.underWay = false;
      exchange.lost = held === undefined;
      if (held && (isRefusal(held.answer) || dataOf(held.answer).length > 0)) exchange.response = held;
    });
    return { answer: exchange.underWay ? "ack" : "no-resources" };
  }
}
