/** The virtio file system device (Virtio 1.2, section 5.11), with one request queue and no DAX window. */

import { Device, declareState, type StateOf } from "../../bus/device.ts";
import type { Folder } from "../../files/folder.ts";
import { handlesSchema } from "../../files/fuse/handles.ts";
import { nodesSchema } from "../../files/fuse/nodes.ts";
import { FuseServer, LARGEST_REQUEST } from "../../files/fuse/server.ts";
import { REQUEST_HEADER_SIZE } from "../../files/fuse/wire.ts";
import type { DriverLink, VirtioDevice } from "./device.ts";
import type { DescriptorChain, Virtqueue } from "./virtqueue.ts";

const CONFIG = { tag: 0, requestQueues: 36, size: 40 } as const;

const STATE = declareState("virtio-fs", 1, {
  nodes: nodesSchema.default(() => []),
  handles: handlesSchema.default(() => []),
});

export interface VirtioFilesystemOptions {
  readonly tag: string;
  readonly readOnly: boolean;
  /** Told of all work on the folder, so that the machine can wait for its end. */
  readonly track: (work: Promise<void>) => void;
}

export class VirtioFilesystem extends Device<typeof STATE> implements VirtioDevice {
  readonly name = "virtio-fs";
  readonly type = 26;
  readonly pci = { classCode: 0x01_80_00 };
  readonly features = [];
  /** The high-priority queue, then the request queue. */
  readonly queueCount = 2;
  readonly config = new Uint8Array(CONFIG.size);
  private server: FuseServer;
  /** Requests take turns, so none sees the folder in the middle of another's change. */
  private lastTurn = Promise.resolve();
  private readonly busyQueues = new Set<Virtqueue>();

  constructor(
    private readonly folder: Folder,
    private readonly options: VirtioFilesystemOptions,
  ) {
    super(STATE);
    this.config.set(new TextEncoder().encode(options.tag), CONFIG.tag);
    this.config[CONFIG.requestQueues] = 1;
    this.server = new FuseServer(folder, options.readOnly);
  }

  override reset(): void {
    super.reset();
    this.restored();
  }

  override savedState(): StateOf<typeof STATE> {
    return this.server.save();
  }

  override restored(): void {
    const previous = this.server;
    this.server = new FuseServer(this.folder, this.options.readOnly, this.state);
    this.takeTurn(() => previous.endSession());
  }

  notify(queue: Virtqueue, driver: DriverLink): void {
    queue.acceptAvailable();
    this.startNext(queue, driver);
  }

  private startNext(queue: Virtqueue, driver: DriverLink): void {
    if (this.busyQueues.has(queue)) return;
    const chain = queue.popAccepted();
    if (!chain) return;
    this.busyQueues.add(queue);
    this.takeTurn(async () => {
      if (queue.owns(chain)) await this.serve(queue, chain, driver);
      this.busyQueues.delete(queue);
      this.startNext(queue, driver);
    });
  }

  private takeTurn(work: () => Promise<void>): void {
    this.lastTurn = this.lastTurn.then(work);
    this.options.track(this.lastTurn);
  }

  private async serve(queue: Virtqueue, chain: DescriptorChain, driver: DriverLink): Promise<void> {
    const message = new Uint8Array(Math.min(chain.readable.length, LARGEST_REQUEST));
    if (message.length < REQUEST_HEADER_SIZE || !chain.readable.read(0, message)) {
      return driver.fail("a request lacks its header, or lies outside memory");
    }
    const pieces = await this.server.answer(message, chain.writable.length);
    if (!queue.owns(chain)) return;
    let written = 0;
    for (const piece of pieces) {
      chain.writable.write(written, piece);
      written += piece.length;
    }
    queue.push(chain, written);
  }
}
