import type { Transport } from "./transport.ts";
import type { Virtqueue } from "./virtqueue.ts";

/** What a device may ask of the transport that carries it. */
export interface DriverLink {
  /** Whether the driver accepted a feature, by bit number. */
  hasFeature(bit: number): boolean;
  /** The driver broke the protocol, and the device stops until it is reset. */
  fail(reason: string): void;
}

/** One kind of virtio device, which knows nothing of PCI. */
export interface VirtioDevice {
  readonly name: string;
  /** The device ID of Virtio 1.2, chapter 5. */
  readonly type: number;
  /** What a PCI function shows for this kind. Those that predate Virtio 1.0 have a transitional ID. */
  readonly pci: { readonly classCode: number; readonly transitionalId?: number };
  /** Bit numbers, without those of the transport and the rings. */
  readonly features: readonly number[];
  readonly queueCount: number;
  /** The device-specific configuration. */
  readonly config: Uint8Array;
  /** Without this, the driver can only read `config`. */
  writeConfig?(offset: number, byte: number): void;
  /** For a device that speaks first, and so must know its queues. */
  attach?(transport: Transport): void;
  /** For a device with state, whether the driver or the system resets it. */
  reset?(): void;
  /** The driver has added requests to a queue. */
  notify(queue: Virtqueue, driver: DriverLink): void;
}
