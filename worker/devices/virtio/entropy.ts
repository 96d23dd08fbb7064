/** The virtio entropy device (Virtio 1.2, section 5.4). */

import type { VirtioDevice } from "./device.ts";
import type { Virtqueue } from "./virtqueue.ts";

/** A device may fill less than the driver offers, which bounds the work that one request makes. */
const MAXIMUM_ANSWER = 4096;

export class VirtioEntropy implements VirtioDevice {
  readonly name = "virtio-rng";
  readonly type = 4;
  readonly pci = { classCode: 0x00_ff_00, transitionalId: 0x1005 };
  readonly features = [];
  readonly queueCount = 1;
  readonly config = new Uint8Array();

  constructor(private readonly random: (bytes: Uint8Array) => void) {}

  notify(queue: Virtqueue): void {
    for (const chain of queue.popAvailable()) {
      const answer = new Uint8Array(Math.min(chain.writable.length, MAXIMUM_ANSWER));
      this.random(answer);
      queue.push(chain, chain.writable.write(0, answer) ? answer.length : 0);
    }
  }
}
