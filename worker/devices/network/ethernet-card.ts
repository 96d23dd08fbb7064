/** What a card with a fixed identity and one interrupt pin needs to sit between a PCI slot and a network. */

import { type Clock, MILLISECOND, type Timer } from "../../bus/clock.ts";
import { Device, type StateDeclaration } from "../../bus/device.ts";
import { PciFunction, type PciIdentity, type PciSlot } from "../../bus/pci/function.ts";
import type { FrameReceiver, NetworkLink } from "../../net/link.ts";

const ETHERNET_CLASS = 0x02_00_00;
/** A driver may give descriptors back in memory alone, without a word to the card. */
const RECEIVE_POLL_INTERVAL = MILLISECOND;

export interface CardWiring {
  readonly slot: PciSlot;
  readonly link: NetworkLink;
  readonly mac: Uint8Array;
  readonly clock: Clock;
}

export abstract class EthernetCard<Declaration extends StateDeclaration>
  extends Device<Declaration>
  implements FrameReceiver
{
  readonly pci: PciFunction;
  protected readonly clock: Clock;
  private readonly link: NetworkLink;
  private readonly receivePoll: Timer;

  constructor(
    declaration: Declaration,
    identity: Omit<PciIdentity, "classCode">,
    { slot, link, clock }: CardWiring,
  ) {
    super(declaration);
    this.pci = new PciFunction(slot, { ...identity, classCode: ETHERNET_CLASS, interruptPin: 1 });
    this.clock = clock;
    this.link = link;
    this.receivePoll = clock.createTimer(() => link.resume());
    link.attach(this);
  }

  protected abstract get interruptPending(): boolean;

  /** Stores a frame or filters it out. Returns false, and changes nothing, if the frame has to wait for room. */
  protected abstract take(frame: Uint8Array): boolean;

  override reset(): void {
    super.reset();
    this.settle();
  }

  override restored(): void {
    this.settle();
  }

  override location(): string {
    return this.pci.location();
  }

  receive(frame: Uint8Array): boolean {
    const taken = this.take(frame);
    if (taken) this.pci.interrupt.set(this.interruptPending);
    else this.receivePoll.set(this.clock.now() + RECEIVE_POLL_INTERVAL);
    return taken;
  }

  protected send(frame: Uint8Array): void {
    this.link.send(frame);
  }

  /** To be called after the driver has changed anything. */
  protected settle(): void {
    this.pci.interrupt.set(this.interruptPending);
    this.link.resume();
  }
}
