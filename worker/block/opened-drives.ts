import type { Disk } from "./disk.ts";
import { type DriveHost, openDrive } from "./open-drive.ts";
import type { ImageFormat } from "./signatures.ts";

interface Image {
  readonly file: string;
  readonly format?: ImageFormat;
  readonly readOnly: boolean;
  readonly snapshot: boolean;
}

function keyOf(name: string, format: ImageFormat | undefined): string {
  return `${format}:${name}`;
}

/** Looks into drives before a machine has them, and keeps them open for it, so that none is unpacked twice. */
export class OpenedDrives {
  private readonly kept = new Map<string, Disk>();

  constructor(private readonly host: DriveHost) {}

  async look<Result>(image: Image, read: (disk: Disk) => Promise<Result>): Promise<Result> {
    const { file, format } = image;
    const disk = this.take(file, format) ?? (await openDrive(this.host, file, { format, writable: false }));
    try {
      return await read(disk);
    } finally {
      if (image.readOnly || image.snapshot) this.kept.set(keyOf(file, format), disk);
      else await disk.close();
    }
  }

  readonly take = (name: string, format: ImageFormat | undefined): Disk | undefined => {
    const disk = this.kept.get(keyOf(name, format));
    this.kept.delete(keyOf(name, format));
    return disk;
  };
}
