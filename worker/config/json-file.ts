/** JSON files as editors save them: UTF-8 or UTF-16, with or without a byte-order mark. */

import { UserError } from "../bus/user-error.ts";

const UTF16_LITTLE_ENDIAN_MARK = 0xfffe;
const UTF16_BIG_ENDIAN_MARK = 0xfeff;
const REPLACEMENT_CHARACTER = "\ufffd";

/** JSON begins with an ASCII character, so where there is no mark, a zero byte tells UTF-16 (RFC 4627, 3). */
export function decodeJsonText(bytes: Uint8Array): string {
  const [first, second] = bytes;
  const mark = (first << 8) | second;
  if (mark === UTF16_BIG_ENDIAN_MARK || (first === 0 && second !== 0)) {
    const swapped = bytes.map((_, index) => bytes[index ^ 1]);
    return new TextDecoder("utf-16le").decode(swapped);
  }
  const isLittleEndian = mark === UTF16_LITTLE_ENDIAN_MARK || (first !== 0 && second === 0);
  return new TextDecoder(isLittleEndian ? "utf-16le" : "utf-8").decode(bytes);
}

function lineAt(text: string, position: number): number {
  return text.slice(0, position).split(/\r\n?|\n/).length;
}

/** Engines word their complaints differently. V8 gives a position, but not always a line. */
function describeSyntaxError(text: string, { message }: Error): string {
  const [, complaint, position] = /^(.*?)(?: in JSON)? at position (\d+)/.exec(message) ?? [];
  if (position === undefined) {
    return message.replaceAll(/\s+/g, " ");
  }
  return `line ${lineAt(text, Number(position))}: ${complaint}`;
}

export function parseJsonFile(bytes: Uint8Array, name: string): unknown {
  const text = decodeJsonText(bytes);
  const undecoded = text.indexOf(REPLACEMENT_CHARACTER);
  if (undecoded >= 0) {
    throw new UserError(
      `${name}: line ${lineAt(text, undecoded)} is in an unknown encoding; save it as UTF-8`,
    );
  }
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new UserError(`${name}: not valid JSON: ${describeSyntaxError(text, error as Error)}`);
  }
}
