/** Text as editors and browsers save it. */

const DECLARED_ENCODING = /^[ \t]*encoding[ \t]*=[ \t]*"([\w-]+)"/im;

/** UTF-16 is told by its byte-order mark, or else by the zeros in its first characters. */
function wideEncoding([first, second, third, fourth]: Uint8Array): string | undefined {
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0 && third > 0 && fourth === 0)) {
    return "utf-16le";
  }
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0 && third === 0 && fourth > 0)) {
    return "utf-16be";
  }
  return undefined;
}

function decodeStrictly(bytes: Uint8Array, encoding: string): string | undefined {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/** What is neither UTF-16 nor UTF-8 is in the encoding that it declares, or else in that of Western Windows. */
export function decodeText(bytes: Uint8Array): string {
  const wide = wideEncoding(bytes);
  const unicode = wide ? new TextDecoder(wide).decode(bytes) : decodeStrictly(bytes, "utf-8");
  if (unicode !== undefined) {
    return unicode;
  }
  const western = new TextDecoder("windows-1252").decode(bytes);
  const declared = DECLARED_ENCODING.exec(western)?.[1];
  return (declared && decodeStrictly(bytes, declared)) ?? western;
}

/** The start of a file that may be text, and may be cut in the middle of a character. */
export function decodeSample(bytes: Uint8Array): string {
  return new TextDecoder(wideEncoding(bytes) ?? "utf-8").decode(bytes);
}
