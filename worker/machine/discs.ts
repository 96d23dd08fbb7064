import { Mutex } from "../block/mutex.ts";
import { UserError } from "../bus/user-error.ts";
import { type ImageConfig, imageOf, isRemovable, type VmConfig } from "../config/vm-config.ts";
import type { RemovableMedium, TrayStatus } from "../devices/storage/disc-tray.ts";
import type { MachineFiles } from "./files.ts";

export interface DiscOptions {
  /** Opens a tray that the guest has locked. */
  readonly force?: boolean;
  /** Of the new disc. Recognised by content when absent. */
  readonly format?: ImageConfig["format"];
  /** Of a new floppy disk, and as for the one before it when absent. A CD is always read-only. */
  readonly readOnly?: boolean;
  readonly snapshot?: boolean;
}

export type { TrayStatus };

interface DiscOwner {
  config: VmConfig;
}

/** A machine's CD-ROM and floppy drives, each known by its index in `config.devices`, which follows every change. */
export class Discs {
  private readonly oneAtATime = new Mutex();
  /** The image that each drive held last, which an eject does not forget. */
  private readonly previous = new Map<number, ImageConfig>();

  constructor(
    private readonly owner: DiscOwner,
    private readonly files: MachineFiles,
    private readonly trays: ReadonlyMap<number, RemovableMedium>,
  ) {}

  status(device: number): TrayStatus {
    return this.tray(device).status;
  }

  /** On failure the old disc stays. */
  replace(device: number, file: string | undefined, options: DiscOptions): Promise<void> {
    return this.oneAtATime.run(async () => {
      const tray = this.tray(device);
      const image = file === undefined ? undefined : this.imageFor(device, file, options);
      const disc = image && (await this.files.openDisk(image));
      try {
        tray.replace(disc, options.force ?? false);
      } catch (error) {
        await this.files.closeDisk(image);
        throw error;
      }
      await this.files.closeDisk(this.record(device, image));
    });
  }

  private imageFor(device: number, file: string, { format, readOnly, snapshot }: DiscOptions): ImageConfig {
    const drive = this.owner.config.devices[device];
    if (drive.type === "cdrom") return { file, format, readOnly: true, snapshot: false };
    const previous = imageOf(drive) ?? this.previous.get(device);
    return {
      file,
      format,
      readOnly: readOnly ?? previous?.readOnly ?? false,
      snapshot: snapshot ?? previous?.snapshot ?? false,
    };
  }

  /** Returns the image that was there. */
  private record(device: number, image: ImageConfig | undefined): ImageConfig | undefined {
    const { config } = this.owner;
    const drive = config.devices[device];
    if (!isRemovable(drive)) return undefined;
    if (drive.image) this.previous.set(device, drive.image);
    this.owner.config = { ...config, devices: config.devices.with(device, { ...drive, image }) };
    return drive.image;
  }

  private tray(device: number): RemovableMedium {
    const tray = this.trays.get(device);
    if (!tray) throw new UserError(`device ${device} is not a CD-ROM drive or a floppy drive`);
    return tray;
  }
}
