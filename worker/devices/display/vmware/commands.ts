/** Splits the FIFO's words into commands (VMware SVGA Device Interface and Programming Model, "Command FIFO"). */

import type { QueuedWords } from "./fifo.ts";

export const COMMAND = {
  update: 1,
  fill: 2,
  copy: 3,
  ropFill: 13,
  ropCopy: 14,
  defineCursor: 19,
  displayCursor: 20,
  moveCursor: 21,
  defineAlphaCursor: 22,
  updateVerbose: 25,
  frontRopFill: 29,
  fence: 30,
  escape: 33,
} as const;

export interface Command {
  readonly code: number;
  readonly parameters: readonly number[];
  /** What follows the parameters, such as a cursor's pixels. */
  readonly data: Uint32Array;
}

interface Format {
  readonly parameters: number;
  readonly dataWords?: (parameters: readonly number[]) => number;
}

/** Each row of a cursor's mask is padded to whole words. */
export function wordsPerRow(width: number, depth: number): number {
  return Math.ceil((width * depth) / 32);
}

/** Some of these are not offered, and are here so that they can be stepped over. */
const FORMATS = new Map<number, Format>([
  [COMMAND.update, { parameters: 4 }],
  [COMMAND.fill, { parameters: 5 }],
  [COMMAND.copy, { parameters: 6 }],
  [COMMAND.ropFill, { parameters: 6 }],
  [COMMAND.ropCopy, { parameters: 7 }],
  [
    COMMAND.defineCursor,
    {
      parameters: 7,
      dataWords: ([, , , width, height, andDepth, xorDepth]): number =>
        height * (wordsPerRow(width, andDepth) + wordsPerRow(width, xorDepth)),
    },
  ],
  [COMMAND.displayCursor, { parameters: 2 }],
  [COMMAND.moveCursor, { parameters: 2 }],
  [
    COMMAND.defineAlphaCursor,
    { parameters: 5, dataWords: ([, , , width, height]): number => width * height },
  ],
  [COMMAND.updateVerbose, { parameters: 5 }],
  [COMMAND.frontRopFill, { parameters: 6 }],
  [COMMAND.fence, { parameters: 1 }],
  [COMMAND.escape, { parameters: 2, dataWords: ([, bytes]): number => Math.ceil(bytes / 4) }],
]);

/** Nothing tells how long an unknown command is, so only its first word is dropped. */
const UNKNOWN: Format = { parameters: 0 };

/** Takes the next command, unless the guest has yet to queue the rest of it. */
export function takeCommand(queue: QueuedWords): Command | undefined {
  if (queue.length === 0) return undefined;
  const code = queue.at(0);
  const format = FORMATS.get(code) ?? UNKNOWN;
  const dataStart = 1 + format.parameters;
  if (queue.length < dataStart) return undefined;
  const parameters = Array.from({ length: format.parameters }, (_, index) => queue.at(1 + index));
  const length = format.dataWords?.(parameters) ?? 0;
  // A command that can never be whole would block the ring for good.
  if (dataStart + length > queue.capacity) queue.consume(queue.length);
  if (queue.length < dataStart + length) return undefined;
  const data = Uint32Array.from({ length }, (_, index) => queue.at(dataStart + index));
  queue.consume(dataStart + length);
  return { code, parameters, data };
}
