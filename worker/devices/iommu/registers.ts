/** What the parts of the unit share: its options, bit fields, and registers as 32-bit halves. */

export interface IommuOptions {
  readonly interruptRemapping: boolean;
  readonly cachingMode: boolean;
  /** Of the addresses that devices give, and of those that they become. */
  readonly addressWidth: 39 | 48;
  readonly passThrough: boolean;
}

export interface Register {
  read(): number;
  write?(value: number): void;
}

/** Registers with their offsets. */
export type RegisterList = (readonly [offset: number, register: Register])[];

/** The bits from `high` down to `low`, as the specification writes them. */
export function mask(high: number, low: number): bigint {
  return (1n << BigInt(high + 1)) - (1n << BigInt(low));
}

export function field(value: bigint, high: number, low = high): number {
  return Number(BigInt.asUintN(high - low + 1, value >> BigInt(low)));
}

/** A 64-bit register. A write to either half gives `write` the whole new value. */
export function wideRegister(
  offset: number,
  read: () => bigint,
  write?: (value: bigint) => void,
): RegisterList {
  return [0, 32].map((low) => [
    offset + low / 8,
    {
      read: () => field(read(), low + 31, low),
      write: (half) => write?.((read() & ~mask(low + 31, low)) | (BigInt(half) << BigInt(low))),
    },
  ]);
}
