import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { checkExposure, parseAddress, resolveRadio } from "../../../hal/radio/resolve.js";
import { radioMedium } from "../../../hal/radio/spec.js";
import { scratch } from "../../support/cli.js";

const resolve = (options, address = "127.0.0.1:17350", role = "connect") =>
  resolveRadio(role, address, radioMedium(19_200), options);

function keyFile(content) {
  const path = join(scratch(), "key");
  writeFileSync(path, content);
  return path;
}

// Only the pure check sees these addresses: no socket is opened.
test.each(["0.0.0.0", "::", "192.0.2.1", "128.0.0.1", "2001:db8::1", "::ffff:192.0.2.1"])(
  "%s needs a key or --insecure",
  (address) => {
    const endpoint = { address, port: 17350 };
    expect(() => checkExposure(endpoint, {})).toThrow(/beyond loopback.*--key-file.*--insecure/);
    expect(() => checkExposure(endpoint, { insecure: false })).toThrow(/beyond loopback/);
    expect(() => checkExposure(endpoint, { insecure: true })).not.toThrow();
    expect(() => checkExposure(endpoint, { keyFile: "key" })).not.toThrow();
  },
);

test.each(["127.0.0.1", "127.8.9.10", "::1", "0:0:0:0:0:0:0:1", "::ffff:127.0.0.1"])("%s is loopback", (address) => {
  expect(() => checkExposure({ address, port: 17350 }, {})).not.toThrow();
});

test.each([
  ["udp://localhost:80", "localhost", 80],
  ["UDP://127.0.0.2:65535/", "127.0.0.2", 65535],
  ["[::1]:17350", "::1", 17350],
  [":0", "127.0.0.1", 0],
  ["17350", "127.0.0.1", 17350],
])("the address %s", (text, host, port) => {
  expect(parseAddress(text)).toEqual({ host, port });
});

test.each(["", "localhost", "127.0.0.1", "host:65536", "host:-1", "::1:80", "tcp://host:80", "a b:80"])(
  '"%s" is no address',
  (text) => {
    expect(() => parseAddress(text)).toThrow(/write HOST:PORT/);
  },
);

test("a station of a cell on loopback binds to loopback, and a base station to its address", async () => {
  const base = { address: "127.0.0.1", port: 17350 };
  expect(await resolve({}, "localhost:17350")).toMatchObject({ base, bind: { address: "127.0.0.1", port: 0 } });
  expect(await resolve({}, "localhost:17350", "listen")).toMatchObject({ base: undefined, bind: base });
});

test.each([
  [{ loss: 5 }, /loss must be a share from 0 to 1/],
  [{ loss: Number.NaN }, /loss must be/],
  [{ delay: "2s" }, /delay must be at most 1s/],
  [{ jitter: "20" }, /give a unit/],
  [{ maxDelay: "0ms" }, /would drop nearly every datagram/],
  [{ channel: 256 }, /channel must be a whole number from 0 to 255/],
])("%o is refused", async (options, message) => {
  await expect(resolve(options)).rejects.toThrow(message);
});

test("port 0 cannot be joined", async () => {
  await expect(resolve({}, "127.0.0.1:0")).rejects.toThrow(/has port 0/);
});

test("a key is the same with any line end, and a short or missing one is refused", async () => {
  const { key } = await resolve({ keyFile: keyFile("0123456789abcdef") });
  expect(key).toHaveLength(16);
  expect((await resolve({ keyFile: keyFile("0123456789abcdef\r\n") })).key).toEqual(key);
  await expect(resolve({ keyFile: keyFile("secret\n") })).rejects.toThrow(/key: a key needs 16 bytes or more, not 6/);
  await expect(resolve({ keyFile: join(scratch(), "none") })).rejects.toThrow(/no such file/);
});
