/** The classic pcap format (draft-ietf-opsawg-pcap), little-endian, with times in microseconds. */

const MAGIC = 0xa1b2_c3d4;
const VERSION = { major: 2, minor: 4 } as const;
const LINKTYPE_ETHERNET = 1;
const RECORD_HEADER = 16;
const MICROSECONDS = 1e6;
/** How many bytes of a frame are kept, unless a capture says otherwise. */
const DEFAULT_LENGTH = 65_536;

function withWords(size: number, words: readonly number[]): Uint8Array<ArrayBuffer> {
  const view = new DataView(new ArrayBuffer(size));
  for (const [index, word] of words.entries()) view.setUint32(index * 4, word, true);
  return new Uint8Array(view.buffer);
}

/** What a file starts with. Records follow it. */
export function pcapHeader(length = DEFAULT_LENGTH): Uint8Array<ArrayBuffer> {
  const words = [MAGIC, VERSION.major | (VERSION.minor << 16), 0, 0, length, LINKTYPE_ETHERNET];
  return withWords(words.length * 4, words);
}

/** `time` is in milliseconds since 1970. */
export function pcapRecord(
  frame: Uint8Array,
  time: number,
  length = DEFAULT_LENGTH,
): Uint8Array<ArrayBuffer> {
  const kept = frame.subarray(0, length);
  const microseconds = Math.round(time * 1000);
  const words = [
    Math.floor(microseconds / MICROSECONDS),
    microseconds % MICROSECONDS,
    kept.length,
    frame.length,
  ];
  const record = withWords(RECORD_HEADER + kept.length, words);
  record.set(kept, RECORD_HEADER);
  return record;
}
