import { readdirSync, readFileSync } from "node:fs";
import { dirname } from "node:path";
import { expect, test } from "vitest";
import { sample } from "../../../src/network/distribution.js";
import { turnaroundOf } from "../../../src/network/model.js";
import { parseNetwork } from "../../../src/network/parse.js";
import { networkSchema } from "../../../src/network/schema.js";
import { Topology } from "../../../src/network/topology.js";
import { seededRandom } from "../../../src/random.js";
import { jsonSchemaOf } from "../../../src/text/yaml-file.js";
import { studySchema } from "../../../tools/study/study-file.js";
import { corpusPath, describeCorpus } from "../../support/corpus.js";
import { example, examplePath, MOBILITY, SMALL, small } from "./support.js";

const edited = (from, to) => parseNetwork(SMALL.replace(from, to), { file: "small.yaml" });

test.each([
  ["[B, C] }", "[B, C] }\n  R3: { between: [C, A] }", /^small.yaml:14: repeaters.R3.between: a loop.*remove one link/],
  ["[B, C]", "[B, B]", /^small.yaml:13: .*a loop: joins B to itself/],
  ["address: 10", "address: 1", /^small.yaml:16: .*duplicate address: M1 \(line 15\) has 1 too/],
  ["  R2: { between: [B, C] }\n", "", /^small.yaml:15: .*S1 is unreachable in C: join C to A/],
  ["  C: {", "  E: { medium: wire }\n  C: {", /^small.yaml:10: domains.E: unreachable/],
  ["address: 1,", "address: 6,", /^small.yaml:15: .*master 6 is above HSA 5.*raise hsa to 6/],
  ["to: S1", "to: S11", /^small.yaml:18: streams.X.to: no station is named "S11"; did you mean "S1"/],
  ["medium: air", "medium: airr", /^small.yaml:9: .*no medium is named "airr"; did you mean "air"/],
  ["to: S1", "to: constructor", /^small.yaml:18: .*no station is named "constructor"/],
  ["from: M1, to: S1", "from: S1, to: M1", /^small.yaml:18: .*S1 is a slave/],
  ["request: 10", "request: 101", /^small.yaml:18: .*over timing.frameLength.max of 100/],
  ["request: 10", "request: 2", /^small.yaml:18: .*count the whole frame/],
  [" response: 20,", "", /^small.yaml:18: .*an SRD needs the length of its response/],
  ["period: 1s", "period: 0s", /^small.yaml:18: .*must be at least 1us/],
  ["period: 1s", "period: { min: 2s, max: 1s }", /^small.yaml:18: .*min is above max/],
  ["period: 1s", "period: { min: 2s }", /^small.yaml:18: .*no distribution/],
  ["25us", "25bit", /^small.yaml:5: timing.relayDelay: .*needs a bit rate/],
  ["A: { medium: wire }", "A: { medium: wire, base: R1 }", /^small.yaml:8: .*only a radio cell/],
  ["domain: C }", "domain: C, roams: [C, B] }", /^small.yaml:16: .*C is wired/],
  ["domain: C }", "domain: C, roams: [B] }", /^small.yaml:16: .*starts in C/],
  ["domain: C }", "domain: B, roams: [B], stay: [1, 2] }", /^small.yaml:16: .*list a number for each/],
  ["[B, C]", "[B]", /^small.yaml:13: .*only a stand-alone base station/],
  ["hsa: 5", "hsa: 5, tid1: 5bit", /^small.yaml:6: bus.tid1: must be at least 33bit/],
  ["hsa: 5", "hsa: 5, slot: 0ms", /^small.yaml:6: bus.slot: must be at least 1bit/],
])("changing %j to %j is refused with the line and the remedy", (from, to, message) => {
  expect(() => edited(from, to)).toThrow(message);
});

test.each([
  ["case-study-2", ["mobility.master=ES5"], "ES5 roams, but it cannot be mobile: name a fixed master"],
  ["mobile-crane", ["stations.beacons.domain=crane"], "beacons is on a mobile segment"],
  ["case-study-2", ["domains.D5.base=null"], "nothing sends beacons in D5"],
  ["case-study-2", ["domains.D5.base=IS1"], "IS1 is not in D5"],
  ["case-study-2", ["repeaters.IS2.roams=[D2, D4]"], "could close a loop"],
  ["mobile-crane", ["domains.east.position=null"], "a route needs to know where east is"],
  ["mobile-crane", ["faults.0.station=plc"], "name exactly one"],
  ["mobile-crane", ["domains.west.errors.rate=0.1"], "either rate, or both good and bad"],
  ["bridge-study", ["bridges.B2.masters=[M5, M9]"], "M5 belongs to B1"],
  ["bridge-study", ["mobility.master=M1"], "a bridge's master runs the procedure"],
  ["bridge-study", ["streams.M1-S5.from=M5"], "M5 is a bridge's master"],
  ["radio-link", ["stations.plc.passive=true"], "only a bridge's master can be passive"],
  ["radio-link", ["stations.near-air.passive=true"], "near-air needs the token"],
  [
    "radio-link",
    [
      "stations.io.role=master",
      "stations.io.address=1",
      "streams.X={ from: io, to: plc, request: 6, response: 6, period: 1s }",
    ],
    "near-wire is passive",
  ],
])("%s with %j is refused", (name, set, message) => {
  expect(() => example(name, ...set)).toThrow(message);
});

test("where the file is silent, timing is the standard's for the medium", () => {
  const { media, frameLength, streams, repeaters } = small("timing=null", "media.wire.baud=500k");
  expect(media[0]).toMatchObject({
    charBits: 11,
    lengthKnownBits: 33,
    minIdleUs: 74,
    turnaroundUs: { min: 22, max: 200 },
  });
  expect(frameLength).toEqual({ min: 6, max: 255 });
  expect(streams[0]).toMatchObject({
    service: "srd",
    priority: "high",
    deadlineUs: { min: 1e6 },
    offsetUs: { max: 0 },
  });
  expect(repeaters[0]).toMatchObject({ relay: "cut-through", delayUs: { max: 0 } });
});

test("a turnaround in bits is in the responder's medium", () => {
  const { stations } = small(
    "timing.turnaround=100bit",
    "stations.S2={ role: slave, address: 11, domain: B, turnaround: 40bit }",
  );
  expect(stations.map((station) => turnaroundOf(station).max)).toEqual([100, 100, 20]);
});

test.each([
  ["{ min: 1ms, max: 3ms }", 2000, 577],
  ["{ min: 1ms, mode: 1ms, max: 4ms }", 2000, 707],
  ["{ mean: 2ms, deviation: 300us }", 2000, 300],
  ["{ mean: 2ms }", 2000, 2000],
])("%s is drawn within its bounds, with its mean and spread", (text, mean, deviation) => {
  const { periodUs } = small(`streams.X.period=${text}`).streams[0];
  const random = seededRandom(1);
  const draws = Array.from({ length: 20_000 }, () => sample(periodUs, random));
  const average = (values) => values.reduce((a, b) => a + b) / values.length;
  expect(draws.every((us) => us >= periodUs.min && us <= periodUs.max)).toBe(true);
  expect(average(draws) / mean).toBeCloseTo(1, 1);
  expect(Math.sqrt(average(draws.map((us) => (us - mean) ** 2))) / deviation).toBeCloseTo(1, 1);
});

function paths(network, from, to) {
  const station = (name) => network.stations.find((each) => each.name === name);
  const routes = new Topology(network).routes(station(from), station(to));
  return routes.map(({ first, steps }) =>
    [first.name, ...steps.map(({ link, to }) => `${link.name} ${to.name}`)].join(" "),
  );
}

test("a base station adds a hop only between two other parties", () => {
  expect(paths(example("case-study-2"), "ES5", "ES4")).toEqual(["D4 IS3 D3", "D5 IS4 D3", "D2 IS1 D2 IS2 D3"]);
  expect(paths(small("domains.B.base=R1"), "M1", "S1")).toEqual(["A R1 B R2 C"]);
  expect(paths(small("domains.B.base=BS", "repeaters.BS.between=[B]"), "M1", "S1")).toEqual(["A R1 B BS B R2 C"]);
});

test("a mobile segment has a path through each of its cells", () => {
  expect(paths(example("mobile-crane"), "hoist", "cart")).toEqual([
    "crane crane-radio west west-base west",
    "crane crane-radio east east-base hall west-base west",
    "crane crane-radio west west-base hall east-base east",
    "crane crane-radio east east-base east",
  ]);
  expect(() => small("domains.B.base=R1", "repeaters.R2.roams=[B]", MOBILITY)).not.toThrow();
});

test("a bridge with three masters is crossed once", () => {
  const master = (name, address, domain) => `stations.${name}={ role: master, address: ${address}, domain: ${domain} }`;
  const network = small(
    "repeaters=null",
    "bridges.X.masters=[a, b, c]",
    master("a", 2, "A"),
    master("b", 3, "B"),
    master("c", 4, "C"),
    "stations.M1.domain=B",
  );
  expect(paths(network, "M1", "S1")).toEqual(["B X C"]);
  expect(network.rings.map(({ masters }) => masters.map(({ name }) => name))).toEqual([["a"], ["M1", "b"], ["c"]]);
});

const loadsAll = (folder) => {
  const files = readdirSync(folder);
  expect(files.length).toBeGreaterThanOrEqual(5);
  for (const file of files)
    expect(parseNetwork(readFileSync(`${folder}/${file}`), { file }).rings.length).toBeGreaterThan(0);
};
test("every example loads", () => loadsAll(dirname(examplePath("any"))));
describeCorpus("the corpus", () => test("its networks load", () => loadsAll(corpusPath("networks"))));

test.each([
  ["network", networkSchema],
  ["study", studySchema],
])("the JSON Schema of the %s file is current; `vitest --update` writes it again", async (kind, schema) => {
  const text = `${JSON.stringify(jsonSchemaOf(schema, `profibus-ts ${kind} file`), null, 2)}\n`;
  await expect(text).toMatchFileSnapshot(`../../../schemas/${kind}.schema.json`);
});
