/** Little-endian pixels, so `xrgb32` is the bytes blue, green, red and one unused. */
export type PixelFormat = "xrgb32" | "rgb24" | "rgb565" | "rgb555" | "indexed8";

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
}
