/** `ramfb`: a framebuffer in guest RAM, which the firmware describes by writing one fw_cfg file. */

import { bytes, Device, declareState } from "../../bus/device.ts";
import { BYTES_PER_PIXEL, type Frame, type PixelFormat } from "../../bus/frame.ts";
import type { DmaSpace } from "../../bus/dma.ts";
import type { FwCfg } from "../fw-cfg.ts";
import { clipFrame, type DisplayAdapter } from "./adapter.ts";

export const RAMFB_FILE = "etc/ramfb";

/** Numbers are big-endian, and so the four letters of the format are backwards. */
const FIELD = { address: 0, format: 8, width: 16, height: 20, stride: 24 } as const;
const DESCRIPTION_SIZE = 28;
const SMALLEST_SIDE = 16;

/** By their DRM codes. */
const FORMATS = new Map<string, PixelFormat>([
  ["XR24", "xrgb32"],
  ["AR24", "xrgb32"],
  ["RG24", "rgb24"],
  ["RG16", "rgb565"],
  ["XR15", "rgb555"],
]);

const STATE = declareState("ramfb", 1, {
  /** The last one that made sense. */
  description: bytes(DESCRIPTION_SIZE),
});

export class Ramfb extends Device<typeof STATE> implements DisplayAdapter {
  readonly memories = {};

  constructor(
    fwCfg: FwCfg,
    private readonly dma: DmaSpace,
  ) {
    super(STATE);
    const data = new Uint8Array(DESCRIPTION_SIZE);
    const onWrite = (): void => {
      if (this.frameOf(data)) this.state.description.set(data);
    };
    fwCfg.addFile(RAMFB_FILE, { data, onWrite });
  }

  /** The picture outlasts a reset, since firmware does not describe it again on waking from sleep. */
  override reset(): void {}

  frame(): Frame | undefined {
    return this.frameOf(this.state.description);
  }

  /** A picture that does not lie wholly in one piece of memory is refused. */
  private frameOf(description: Uint8Array): Frame | undefined {
    const fields = new DataView(description.buffer, description.byteOffset, DESCRIPTION_SIZE);
    const code = description.subarray(FIELD.format, FIELD.format + 4).toReversed();
    const format = FORMATS.get(String.fromCodePoint(...code));
    const width = fields.getUint32(FIELD.width);
    const height = fields.getUint32(FIELD.height);
    if (!format || Math.min(width, height) < SMALLEST_SIDE) return undefined;
    const rowSize = width * BYTES_PER_PIXEL[format];
    const stride = fields.getUint32(FIELD.stride) || rowSize;
    const size = (height - 1) * stride + rowSize;
    const pixels = this.dma.borrow(Number(fields.getBigUint64(FIELD.address)), size, "read");
    if (!pixels) return undefined;
    const start = pixels.byteOffset;
    return clipFrame({ width, height, format, start, stride }, { start, size });
  }
}
