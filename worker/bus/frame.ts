/** Little-endian pixels, so `xrgb32` is the bytes blue, green, red and one unused. */
export type PixelFormat = "xrgb32" | "rgb24" | "rgb565" | "rgb555" | "indexed8";

export const BYTES_PER_PIXEL: Readonly<Record<PixelFormat, number>> = {
  xrgb32: 4,
  rgb24: 3,
  rgb565: 2,
  rgb555: 2,
  indexed8: 1,
};

/** A pointer that the adapter lays over the picture. It may lie partly or wholly off the screen. */
export interface HardwareCursor {
  /** Of its top left pixel. */
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
  /**
   * 0xAARRGGBB, premultiplied, row by row. A pixel whose alpha is 0 has its colour XORed into the screen, so 0
   * is transparent and 0x00FFFFFF inverts.
   */
  readonly pixels: Uint32Array;
}

/** A picture in the machine's shared memory. It is plain data, so it can be sent to another thread. */
export interface Frame {
  readonly width: number;
  readonly height: number;
  readonly format: PixelFormat;
  /** The host address of the top left pixel. */
  readonly start: number;
  /** Bytes from one row to the next. */
  readonly stride: number;
  /** For `indexed8`: red, green and blue bytes for each of 256 colours. */
  readonly palette?: Uint8Array;
  readonly cursor?: HardwareCursor;
  /** The picture changes with time alone, even while the guest sleeps. */
  readonly blinks?: boolean;
}
