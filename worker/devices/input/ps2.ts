/** A device at the far end of a PS/2 cable, as the controller sees it. */
export interface Ps2Device {
  /** A byte from the host computer: a command or its argument. */
  receive(byte: number): void;
  /** The next byte that the device has to send, if any. */
  take(): number | undefined;
}

export const ACKNOWLEDGE = 0xfa;
export const RESEND = 0xfe;
export const SELF_TEST_PASSED = 0xaa;

/** Far more than real devices hold, so that a busy guest loses nothing that was typed at it. */
export const QUEUE_CAPACITY = 4096;
export const REPLY_CAPACITY = 16;

/** Commands that keyboards and mice share. */
export const PS2_COMMAND = {
  identify: 0xf2,
  setRate: 0xf3,
  enable: 0xf4,
  disable: 0xf5,
  setDefaults: 0xf6,
  resend: 0xfe,
  reset: 0xff,
} as const;

/** Adds all of `bytes` or none, since half a scancode or packet would confuse a driver. */
export function enqueue(queue: number[], bytes: readonly number[], capacity: number): void {
  if (queue.length + bytes.length <= capacity) queue.push(...bytes);
}
