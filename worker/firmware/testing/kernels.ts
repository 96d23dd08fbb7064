import { GIB } from "../../bus/layout.ts";

export function bzImage({ version = 0x20f, paragraphs = 0x100 } = {}) {
  const image = Buffer.alloc(3 * 512 + 0x1000);
  image[0x1f1] = 2;
  image.writeUInt32LE(paragraphs, 0x1f4);
  image.write("HdrS", 0x202);
  image.writeUInt16LE(version, 0x206);
  image[0x211] = 1;
  image.writeUInt32LE(GIB - 1, 0x22c);
  return image;
}
