/** What Windows-1252 puts at 80 to 9F. Some Node versions decode that label as plain Latin-1. */
const WINDOWS_1252 = "€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ";

/** Text as editors save it: UTF-8 or UTF-16, with or without a byte-order mark, else Windows-1252. Lines end in `\n`. */
export function decodeText(bytes: Uint8Array): string {
  return decodeCharacters(bytes)
    .replace(/^\ufeff+/, "")
    .replace(/\r{0,2}\n|\r/g, "\n");
}

function decodeCharacters(bytes: Uint8Array): string {
  const [a, b, c, d] = bytes;
  if ((a === 0xff && b === 0xfe) || (a && b === 0 && c && d === 0)) return new TextDecoder("utf-16le").decode(bytes);
  if ((a === 0xfe && b === 0xff) || (a === 0 && b && c === 0 && d)) return new TextDecoder("utf-16be").decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    const marked = a === 0xef && b === 0xbb && c === 0xbf;
    return new TextDecoder("latin1")
      .decode(bytes.subarray(marked ? 3 : 0))
      .replace(/[\u0080-\u009f]/g, (control) => WINDOWS_1252.charAt(control.charCodeAt(0) - 0x80));
  }
}
