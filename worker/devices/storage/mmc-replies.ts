/** What a drive says of itself and of a disc with one data track (SPC-3 and MMC-5). Fields are big-endian. */

import { REVISION } from "./identify.ts";

export const BLOCK_SIZE = 2048;

const FRAMES_PER_SECOND = 75;
const PREGAP_FRAMES = 150;
/** Anything longer than 80 minutes is a DVD. */
const LARGEST_CD_BLOCKS = 80 * 60 * FRAMES_PER_SECOND;
const PROFILE = { none: 0x00, cd: 0x08, dvd: 0x10 } as const;
const FEATURE = { profiles: 0, core: 1, removable: 3, randomReadable: 0x10 } as const;
const FEATURE_REQUEST = { current: 1, one: 2 } as const;
const DATA_TRACK = 0x14;
const TRACK = {
  first: 1,
  firstPointer: 0xa0,
  lastPointer: 0xa1,
  leadOutPointer: 0xa2,
  leadOut: 0xaa,
} as const;
const TOC_FORMAT = { tracks: 0, sessions: 1, raw: 2 } as const;
const PAGE = { errorRecovery: 0x01, capabilities: 0x2a, all: 0x3f } as const;
/** A tray that can be ejected and locked. */
const MECHANISM = 0x29;
const MECHANISM_LOCKED = 0x02;
const KILOBYTES_PER_SECOND = 9173;

export type Reply = readonly number[];

const word = (value: number): Reply => [(value >> 8) & 0xff, value & 0xff];
const doubleWord = (value: number): Reply => [...word(value >>> 16), ...word(value)];
const zeros = (length: number): Reply => Array.from({ length }, () => 0);
const text = (value: string, length: number): Reply => [...new TextEncoder().encode(value.padEnd(length))];
const withLength = (...body: Reply): Reply => [...word(body.length), ...body];

/** A removable CD or DVD device. */
export function inquiry(): Reply {
  const names = [...text("Firmamnt", 8), ...text("DVD-ROM", 16), ...text(REVISION, 4)];
  return [0x05, 0x80, 0x00, 0x21, 3 + names.length, 0, 0, 0, ...names];
}

export function senseData(key: number, code: number, qualifier: number): Reply {
  return [0x70, 0, key, ...zeros(4), 10, ...zeros(4), code, qualifier, ...zeros(4)];
}

export function capacity(blocks: number): Reply {
  return [...doubleWord(Math.max(0, blocks - 1)), ...doubleWord(BLOCK_SIZE)];
}

function minutesSecondsFrames(block: number): Reply {
  const frames = block + PREGAP_FRAMES;
  const seconds = Math.floor(frames / FRAMES_PER_SECOND);
  return [0, Math.min(0xff, Math.floor(seconds / 60)), seconds % 60, frames % FRAMES_PER_SECOND];
}

export function tableOfContents(
  blocks: number,
  format: number,
  firstTrack: number,
  asTime: boolean,
): Reply | undefined {
  const track = (number: number, block: number): Reply => [
    0,
    DATA_TRACK,
    number,
    0,
    ...(asTime ? minutesSecondsFrames(block) : doubleWord(block)),
  ];
  const pointer = (point: number, value: Reply): Reply => [1, DATA_TRACK, 0, point, 0, 0, 0, ...value];
  switch (format) {
    case TOC_FORMAT.tracks:
      if (firstTrack === TRACK.leadOut) return withLength(1, 1, ...track(TRACK.leadOut, blocks));
      return firstTrack > TRACK.first
        ? undefined
        : withLength(1, 1, ...track(TRACK.first, 0), ...track(TRACK.leadOut, blocks));
    case TOC_FORMAT.sessions:
      return withLength(1, 1, ...track(TRACK.first, 0));
    case TOC_FORMAT.raw: {
      const pointers = [
        pointer(TRACK.firstPointer, [0, TRACK.first, 0, 0]),
        pointer(TRACK.lastPointer, [0, TRACK.first, 0, 0]),
        pointer(TRACK.leadOutPointer, minutesSecondsFrames(blocks)),
        pointer(TRACK.first, minutesSecondsFrames(0)),
      ];
      return withLength(1, 1, ...pointers.flat());
    }
    default:
      return undefined;
  }
}

/** A finished disc of one session. */
export function discInformation(): Reply {
  return withLength(0x0e, 1, 1, 1, 1, 0x20, ...zeros(26));
}

function profileOf(blocks: number | undefined): number {
  if (blocks === undefined) return PROFILE.none;
  return blocks > LARGEST_CD_BLOCKS ? PROFILE.dvd : PROFILE.cd;
}

export function configuration(blocks: number | undefined, request: number, firstFeature: number): Reply {
  const current = profileOf(blocks);
  const profiles = [PROFILE.dvd, PROFILE.cd].flatMap((profile) => [
    ...word(profile),
    Number(profile === current),
    0,
  ]);
  // In the flags, bit 0 says that a feature is current and bit 1 that it always is.
  const features = [
    { code: FEATURE.profiles, flags: 3, body: profiles },
    { code: FEATURE.core, flags: 3, body: doubleWord(2) },
    { code: FEATURE.removable, flags: 3, body: [MECHANISM, 0, 0, 0] },
    {
      code: FEATURE.randomReadable,
      flags: Number(blocks !== undefined),
      body: [...doubleWord(BLOCK_SIZE), 0, 1, 0, 0],
    },
  ]
    .filter(({ code }) => (request === FEATURE_REQUEST.one ? code === firstFeature : code >= firstFeature))
    .filter(({ flags }) => request !== FEATURE_REQUEST.current || flags !== 0)
    .flatMap(({ code, flags, body }) => [...word(code), flags, body.length, ...body]);
  return [...doubleWord(4 + features.length), 0, 0, ...word(current), ...features];
}

export function modePages(wanted: number, locked: boolean): Reply | undefined {
  const mechanism = MECHANISM | (locked ? MECHANISM_LOCKED : 0);
  const speed = word(KILOBYTES_PER_SECOND);
  const pages = [
    { code: PAGE.errorRecovery, body: zeros(6) },
    // It reads CD-R, CD-RW and DVD-ROM, writes nothing, and knows both forms of mode 2 and sessions.
    {
      code: PAGE.capabilities,
      body: [0x0b, 0, 0x70, 0, mechanism, 0, ...speed, ...zeros(4), ...speed, ...zeros(6)],
    },
  ]
    .filter(({ code }) => wanted === code || wanted === PAGE.all)
    .flatMap(({ code, body }) => [code, body.length, ...body]);
  return pages.length === 0 ? undefined : withLength(...zeros(6), ...pages);
}

export const MEDIA_CLASS = 4;

/** Without `event`, the answer to a poll for classes of events that the drive lacks. */
export function eventStatus(media?: { event: number; open: boolean; present: boolean }): Reply {
  const supported = 1 << MEDIA_CLASS;
  if (!media) return withLength(0x80, supported);
  return withLength(
    MEDIA_CLASS,
    supported,
    media.event,
    Number(media.open) | (Number(media.present) << 1),
    0,
    0,
  );
}

export function mechanismStatus(open: boolean): Reply {
  return [0, open ? 0x10 : 0, 0, 0, 0, 1, 0, 0];
}
