// The soak's DP master and slaves. Each message is a number with a seal, so the far end can tell any wrong byte.
import { createHash } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { openBus, ProfibusError, startDpMaster, startDpSlave, toHex } from "profibus-ts";

const { ports, bus: settings, addresses, repeatFor } = JSON.parse(process.argv[2]);
const KINDS = ["outputs", "inputs", "records"];
const RECORD = { slot: 0, index: 1 };
const totals = { outputs: 0, inputs: 0, records: 0, rounds: 0 };
let lastError = "";
const say = (event, fields) => console.log(JSON.stringify({ event, ...fields }));

/** The streams that have delivered something new in this round. */
const advanced = new Set();

/** Numbered messages of one kind, for one slave. */
class Stream {
  sent = 0;
  received = 0;

  constructor(kind, address) {
    this.kind = kind;
    this.name = `${kind} of slave ${address}`;
  }

  next() {
    return this.#message(++this.sent);
  }

  /** Process data may show the same value again after a restart. A record must never be written again. */
  take(data) {
    if (this.kind === "outputs" && data.every((byte) => byte === 0)) return;
    const number = Buffer.from(data).readUInt32BE();
    if (number > this.sent || !this.#message(number).equals(data)) this.fail(`wrong bytes ${toHex(data)}`);
    else if (number < this.received) this.fail(`${number} came after ${this.received}`);
    else if (number === this.received && this.kind === "records") this.fail(`${number} was executed twice`);
    else if (number > this.received) {
      this.received = number;
      totals[this.kind]++;
      if (advanced.add(this).size < KINDS.length * addresses.length) return;
      advanced.clear();
      totals.rounds++;
    }
  }

  fail(problem) {
    say("failure", { message: `${this.name}: ${problem}` });
  }

  #message(number) {
    const message = createHash("sha1").update(`${this.name} ${number}`).digest().subarray(0, 8);
    message.writeUInt32BE(number);
    return message;
  }
}

const [near, far] = await Promise.all(ports.map((port) => openBus({ port, ...settings })));
const devices = addresses.map((address) => ({ address, ident: 0x4224, config: "27 17", dpv1: true, watchdog: "5s" }));
const master = await startDpMaster(near, { address: 0, slaves: { ...devices }, repeatFor });

async function exercise(device, polled) {
  const [outputs, inputs, records] = KINDS.map((kind) => new Stream(kind, device.address));
  const slave = await startDpSlave(far, { ...device, inputs: inputs.next(), records: [{ ...RECORD, data: [] }] });
  slave.on("outputs", ({ data }) => outputs.take(data));
  slave.on("record", ({ data }) => records.take(data));
  master.on("inputs", ({ address, data }) => address === device.address && inputs.take(data));
  setInterval(() => {
    polled.setOutputs(outputs.next());
    slave.setInputs(inputs.next());
  }, 20);
  for (;;) {
    await sleep(100);
    if (polled.state !== "data-exchange") continue;
    try {
      await master.writeRecord(polled.name, { ...RECORD, data: records.next() });
      // The slave's event comes by another thread than the confirmation.
      for (let tries = 0; records.received !== records.sent && tries < 100; tries++) await sleep(20);
      if (records.received !== records.sent) records.fail(`${records.sent} was confirmed, but not written`);
    } catch (error) {
      if (!(error instanceof ProfibusError) || error.code === "internal") throw error;
      lastError = error.message;
    }
  }
}

const situation = () => [...master.slaves.map(({ address, state }) => `slave ${address} ${state}`), lastError];
setInterval(() => say("totals", { ...totals, situation: situation().join("; ") }), 200);
say("ready");
await Promise.all(devices.map((device, n) => exercise(device, master.slaves[n])));
