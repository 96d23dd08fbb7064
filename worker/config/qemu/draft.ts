import type { GeneratorConfig } from "../firmware-data.ts";
import type { DeviceConfig, ImageConfig, KernelConfig, VmConfigInput } from "../vm-config.ts";
import type { Channel } from "./channels.ts";
import type { FirmwareRequest } from "./descriptor-flag.ts";

/** QEMU's default, the Bochs port. Firmware logs to 0x402 instead. */
const DEFAULT_DEBUG_PORT = 0xe9;

/** The ids of a `-drive` and of the `-device` that holds it, by which QMP knows them. */
export interface DriveName {
  readonly drive?: string;
  readonly device?: string;
}

/** What the flags read so far have said. */
export class Draft {
  /** Fields that go into the configuration as they are. */
  readonly config: Omit<VmConfigInput, "firmware"> = {};
  readonly kernel: Partial<KernelConfig> = {};
  rom?: string;
  /** By unit: code, then variables. */
  readonly flash: (ImageConfig | undefined)[] = [undefined, undefined];
  /** Drives with `if=none` that no device has claimed yet, by id. */
  readonly unclaimedDrives = new Map<string, ImageConfig | undefined>();
  /** From `-device`. These get their PCI slots before `implicitDevices`, as in QEMU. */
  readonly devices: DeviceConfig[] = [];
  /** From `-drive` with `if=virtio` or `if=ide`. */
  readonly implicitDevices: DeviceConfig[] = [];
  readonly driveNames = new Map<DeviceConfig, DriveName>();
  /** The buses of the AHCI card are named after it. */
  ahciCardId?: string;
  hasDisplayDevice = false;
  /** By unit. */
  readonly floppyBootIndexes: (number | undefined)[] = [];
  snapshotByDefault = false;
  /** From `-object`, by id. */
  readonly generators = new Map<string, GeneratorConfig>();
  readonly randomSources = new Set<string>();
  readonly objectIds = new Set<string>();
  readonly forwardPrograms: string[] = [];

  readonly chardevs = new Map<string, Channel>();
  readonly serial: Channel[] = [];
  debugConsole?: Channel;
  debugPort = DEFAULT_DEBUG_PORT;
  readonly monitors: Channel[] = [];
  readonly humanMonitors: Channel[] = [];
  gdb?: Channel;
  qtest?: Channel;
  qtestLog?: Channel;
  /** Where COM1 goes when no `-serial` is given. */
  defaultSerial: "console" | "null" | "absent" = "console";

  readonly firmwareFolders: string[] = [];
  firmwareRequest?: FirmwareRequest;
  incoming?: string;
  startPaused = false;
  exitOnShutdown = true;
  printStatistics = false;
  /** Text to print instead of running a machine. */
  listing?: string;
  /** `-cpu help`, whose answer only the machine has. */
  listsCpus = false;

  /** Every channel that a device or monitor has taken. */
  get channels(): Channel[] {
    const all = [
      ...this.serial,
      ...this.monitors,
      ...this.humanMonitors,
      this.debugConsole,
      this.gdb,
      this.qtest,
    ];
    return all.filter((channel) => channel !== undefined);
  }

  get usesStdio(): boolean {
    return this.channels.some((channel) => channel.type === "stdio");
  }
}
