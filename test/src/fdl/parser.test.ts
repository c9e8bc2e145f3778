// The build is imported, since the exhaustive tests run several times slower through the test runner's module loader.
import { describe, expect, test } from "vitest";
import { decodeCharacters } from "#dist/src/fdl/decode.js";
import { encodeFrame } from "#dist/src/fdl/encode.js";
import { FrameParser } from "#dist/src/fdl/parser.js";
import { characterByte, characterFault, encodeCharacter } from "#dist/src/phl/character.js";
import { parseHex, toHex } from "#dist/src/text/hex.js";

const STATUS = "100802495316";
const DIAGNOSIS = "6805056888826d3c3ef116";

function recorder() {
  const seen = [];
  const parser = new FrameParser({
    onFrame: (frame) => seen.push(toHex(frame.bytes)),
    onBroken: (reason, bytes) => seen.push(`${reason} ${toHex(bytes)}`),
  });
  return { parser, seen, push: (hex) => parser.push(parseHex(hex)) };
}

function parse(hex) {
  const { parser, seen, push } = recorder();
  push(hex);
  parser.end();
  return seen;
}

const frameWith = (data) => toHex(encodeFrame({ da: 8, sa: 2, fc: 0x7d, data: parseHex(data) }));
const replace = (hex, index, byte) => hex.slice(0, index * 2) + byte + hex.slice(index * 2 + 2);

test("each frame type is reported as soon as its last byte is there", () => {
  const { seen, push } = recorder();
  for (const hex of [STATUS, DIAGNOSIS, frameWith("0102030405060708"), "dc0302", "e5", "6803036808027d8716"]) {
    for (const byte of hex.match(/../g)) {
      expect(seen).toEqual([]);
      push(byte);
    }
    expect(seen.splice(0)).toEqual([hex]);
  }
});

test.each([
  ["6802026808020a16", "length-range"],
  ["6803036888027d0716", "address-extension"],
  [replace(DIAGNOSIS, 3, "69"), "second-delimiter"],
  [replace(DIAGNOSIS, 1, "45"), "length-mismatch"],
  [replace(DIAGNOSIS, 2, "01"), "length-mismatch"],
  [replace(DIAGNOSIS, 0, "69"), "start-delimiter"],
  [replace(DIAGNOSIS, 9, "00"), "checksum"],
  [replace(DIAGNOSIS, 10, "17"), "end-delimiter"],
  ["dcdfae", "address"],
  ["00", "start-delimiter"],
])("%s is rejected for its %s, and what follows is found", (broken, reason) => {
  for (const rest of [[STATUS], ["e5"], ["dc0302", "e5", STATUS]]) {
    expect(parse(STATUS + broken + rest.join(""))).toEqual([STATUS, `${reason} ${broken}`, ...rest]);
  }
});

describe.each([
  ["an acknowledgement", "01e502"],
  ["an acknowledgement after an end delimiter", "0116e5"],
  ["a token", "16dc0302"],
  ["a whole frame", `00${STATUS}0000`],
  ["a whole frame in an SD3", `00${STATUS}00`],
])("a broken frame that holds %s", (_, data) => {
  const good = frameWith(data);
  test("gives nothing but errors, whichever byte is wrong", () => {
    for (let index = 0; index < good.length / 2; index++) {
      const broken = replace(
        good,
        index,
        toHex(
          parseHex(good)
            .slice(index, index + 1)
            .map((byte) => byte ^ 0x41),
        ),
      );
      const frames = parse(broken + DIAGNOSIS).filter((line) => !line.includes(" "));
      expect(frames, broken).toEqual([DIAGNOSIS]);
    }
  });
});

test("frames behind one that was cut short are found", () => {
  const cut = frameWith("e5".repeat(40)).slice(0, 24);
  expect(parse(cut + STATUS + DIAGNOSIS)).toEqual([`truncated ${cut}`, STATUS, DIAGNOSIS]);
  const many = Array(12).fill(STATUS);
  expect(parse(cut + many.join("")).slice(1)).toEqual(many);
});

test("a stray byte does not hold up the reply behind it", () => {
  const { seen, push } = recorder();
  push(`ff${STATUS}`);
  expect(seen).toEqual(["start-delimiter ff", STATUS]);
});

test("on a live line an E5 at the end of noise is not believed, but one after silence is", () => {
  const { parser, seen, push } = recorder();
  push("0116e5");
  parser.silence();
  push("e5");
  expect(seen).toEqual(["start-delimiter 0116e5", "e5"]);
  expect(parser.pending).toBe(0);
});

test.each(["e50116", "e5e516", "dc03020116", "dc0116"])(
  "after a pause inside a frame, its rest %s is noise",
  (rest) => {
    const { parser, seen, push } = recorder();
    for (const piece of ["68080868020808", rest, "68080868020808", "e5", "1008", `dc0302${STATUS}`]) {
      push(piece);
      parser.silence();
    }
    const head = "truncated 68080868020808";
    expect(seen).toEqual([head, `start-delimiter ${rest}`, head, "e5", "truncated 1008", "dc0302", STATUS]);
  },
);

test("a ring that only passes tokens is found again after noise", () => {
  const { seen, push } = recorder();
  push(`0102030405${"dc0202".repeat(300)}`);
  expect(seen.filter((line) => line === "dc0202").length).toBeGreaterThan(200);
});

test("a character with bad parity breaks its frame, though the bytes are right", () => {
  const { parser, seen, push } = recorder();
  push(DIAGNOSIS.slice(0, 10));
  parser.pushDamaged(0x82, "parity");
  push(`${DIAGNOSIS.slice(12)}e5`);
  parser.pushDamaged(0xe5, "framing");
  parser.silence();
  expect(seen).toEqual([`parity ${DIAGNOSIS}`, "e5", "framing e5"]);
});

test("a frame keeps its bytes when the caller reuses the chunk", () => {
  const frames = [];
  const chunk = Buffer.from(DIAGNOSIS, "hex");
  new FrameParser({ onFrame: (frame) => frames.push(frame), onBroken() {} }).push(chunk);
  chunk.fill(0);
  expect(toHex(frames[0].bytes)).toBe(DIAGNOSIS);
});

test.each([
  ["SD1", toHex(encodeFrame({ da: 0x65, sa: 0x16, fc: 0x6a }))],
  ["SD2", frameWith("16e5")],
  ["SD3", frameWith("e5dc030216e5e4e5")],
])("every error of one, two or three bits in an %s frame is rejected, and leaves no E5", (_, hex) => {
  const characters = Array.from(parseHex(hex), encodeCharacter);
  const bits = characters.length * 11;
  const accepted = [];
  let checked = 0;
  const parser = new FrameParser({ onFrame: (frame) => accepted.push(toHex(frame.bytes)), onBroken() {} });
  const bytes = new Uint8Array(characters.length);
  const check = () => {
    checked++;
    if (typeof decodeCharacters(characters) !== "string") accepted.push(characters.join());
    let from = 0;
    characters.forEach((character, i) => {
      bytes[i] = characterByte(character);
      const fault = characterFault(character);
      if (fault === undefined) return;
      parser.push(bytes.subarray(from, i));
      parser.pushDamaged(bytes[i], fault);
      from = i + 1;
    });
    parser.push(bytes.subarray(from));
    parser.silence();
  };
  const flipFrom = (first, more) => {
    for (let bit = first; bit < bits; bit++) {
      characters[Math.floor(bit / 11)] ^= 1 << (bit % 11);
      check();
      if (more > 0) flipFrom(bit + 1, more - 1);
      characters[Math.floor(bit / 11)] ^= 1 << (bit % 11);
    }
  };
  flipFrom(0, 2);
  expect(accepted.slice(0, 5)).toEqual([]);
  expect(checked).toBe((bits * (bits * bits + 5)) / 6);
});
