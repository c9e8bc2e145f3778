import fc from "fast-check";
import { expect, test } from "vitest";
import { parseNetwork } from "../../../src/network/parse.js";
import { simulate } from "../../../tools/simulator/simulate.js";
import { fuzzOptions } from "../../support/fuzz.js";
import { randomNetwork } from "./random-network.js";

const share = fc.integer({ min: 1, max: 1000 }).map((thousandths) => thousandths / 1000);
const outage = fc.tuple(fc.constantFrom("station", "repeater", "domain"), fc.nat(), share, share);

test("after any outages in a random network, every master passes the token again", () => {
  const property = fc.property(fc.noBias(fc.nat()), fc.array(outage, { minLength: 1 }), (seed, outages) => {
    const { source, durationUs } = randomNetwork(seed);
    source.faults = outages.map(([kind, index, at, lasting]) => {
      const names = Object.keys(source[`${kind}s`]);
      return {
        at: `${at * durationUs}us`,
        for: `${lasting * 0.2 * durationUs}us`,
        [kind]: names[index % names.length],
      };
    });
    const passers = new Set();
    const onFrame = ({ sender, relayed, received, startUs }) => {
      if (startUs > 3.5 * durationUs && !relayed)
        passers.add(received.type === "SD4" ? sender : (received.type ?? received));
    };
    simulate(parseNetwork(JSON.stringify(source)), { durationUs: 4 * durationUs, seed, onFrame });
    const masters = Object.keys(source.stations).filter((name) => source.stations[name].role === "master");
    expect([...passers], JSON.stringify(source)).toEqual(expect.arrayContaining(masters));
    expect(passers, JSON.stringify(source)).not.toContain("collision");
  });
  fc.assert(property, fuzzOptions(25));
});
