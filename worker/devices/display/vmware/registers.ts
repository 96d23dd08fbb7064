/** The numbers of the SVGA II's registers, and what they hold (VMware's svga_reg.h). */

export const PORT = { index: 0, value: 1, size: 16 } as const;

export const REGISTER = {
  id: 0,
  enable: 1,
  width: 2,
  height: 3,
  maximumWidth: 4,
  maximumHeight: 5,
  depth: 6,
  bitsPerPixel: 7,
  redMask: 9,
  greenMask: 10,
  blueMask: 11,
  bytesPerLine: 12,
  framebufferStart: 13,
  framebufferOffset: 14,
  videoRamSize: 15,
  framebufferSize: 16,
  capabilities: 17,
  fifoStart: 18,
  fifoSize: 19,
  configDone: 20,
  sync: 21,
  busy: 22,
  guestId: 23,
  cursorId: 24,
  cursorX: 25,
  cursorY: 26,
  cursorOn: 27,
  hostBitsPerPixel: 28,
  scratchSize: 29,
  displayCount: 31,
  pitchLock: 32,
  firstScratch: 1792,
} as const;

export const VERSION = { oldest: 0x9000_0000, newest: 0x9000_0002 } as const;
export const ENABLE = { on: 1, hidden: 2 } as const;
/** The two other values take the cursor out of video RAM and put it back, and this one is never in there. */
export const CURSOR_ON = { hide: 0, show: 1 } as const;
export const MAXIMUM = { width: 2368, height: 1770, pitch: 0x8000 } as const;
export const SCRATCH_SIZE = 64;

const CAPABILITY = {
  fill: 0x1,
  copy: 0x2,
  cursor: 0x20,
  cursorRegisters: 0x40,
  cursorRegisters2: 0x80,
  alphaCursor: 0x200,
  /** Linux's driver refuses a card without it. */
  pitchLock: 0x2_0000,
} as const;

/** The registers that never change. There is one pixel format. */
export const CONSTANTS: ReadonlyMap<number, number> = new Map([
  [REGISTER.maximumWidth, MAXIMUM.width],
  [REGISTER.maximumHeight, MAXIMUM.height],
  [REGISTER.depth, 24],
  [REGISTER.bitsPerPixel, 32],
  [REGISTER.hostBitsPerPixel, 32],
  [REGISTER.redMask, 0xff_0000],
  [REGISTER.greenMask, 0x00_ff00],
  [REGISTER.blueMask, 0x00_00ff],
  [REGISTER.capabilities, Object.values(CAPABILITY).reduce((all: number, bit) => all | bit, 0)],
  [REGISTER.scratchSize, SCRATCH_SIZE],
  [REGISTER.displayCount, 1],
]);
