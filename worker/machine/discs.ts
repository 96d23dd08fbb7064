import { Mutex } from "../block/mutex.ts";
import { UserError } from "../bus/user-error.ts";
import type { ImageConfig, VmConfig } from "../config/vm-config.ts";
import type { DiscTray } from "../devices/storage/disc-tray.ts";
import type { MachineFiles } from "./files.ts";

export interface DiscOptions {
  /** Opens a tray that the guest has locked. */
  readonly force?: boolean;
  /** Of the new disc. Recognised by content when absent. */
  readonly format?: ImageConfig["format"];
}

export interface TrayStatus {
  readonly open: boolean;
  readonly locked: boolean;
}

interface DiscOwner {
  config: VmConfig;
}

/** A machine's CD-ROM drives, each known by its index in `config.devices`, which follows every change. */
export class Discs {
  private readonly oneAtATime = new Mutex();

  constructor(
    private readonly owner: DiscOwner,
    private readonly files: MachineFiles,
    private readonly trays: ReadonlyMap<number, DiscTray>,
  ) {}

  status(device: number): TrayStatus {
    const { open, locked } = this.tray(device).state;
    return { open, locked };
  }

  /** On failure the old disc stays. */
  replace(device: number, file: string | undefined, { force = false, format }: DiscOptions): Promise<void> {
    return this.oneAtATime.run(async () => {
      const tray = this.tray(device);
      const image = file === undefined ? undefined : { file, format, readOnly: true, snapshot: false };
      const disc = image && (await this.files.openDisk(image));
      try {
        tray.replace(disc, force);
      } catch (error) {
        await this.files.closeDisk(image);
        throw error;
      }
      await this.files.closeDisk(this.record(device, image));
    });
  }

  /** Returns the image that was there. */
  private record(device: number, image: ImageConfig | undefined): ImageConfig | undefined {
    const { config } = this.owner;
    const drive = config.devices[device];
    if (drive.type !== "cdrom") return undefined;
    this.owner.config = { ...config, devices: config.devices.with(device, { ...drive, image }) };
    return drive.image;
  }

  private tray(device: number): DiscTray {
    const tray = this.trays.get(device);
    if (!tray) throw new UserError(`device ${device} is not a CD-ROM drive`);
    return tray;
  }
}
