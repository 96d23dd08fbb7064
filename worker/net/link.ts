/** What a network card is plugged into. Frames are Ethernet II, without a preamble or a checksum at the end. */

export const MAC_LENGTH = 6;
export const ETHERNET_HEADER = 14;
export const MTU = 1500;
/** The network pads what it sends to this length, and takes shorter frames too. */
export const SHORTEST_FRAME = 60;
/** The network sends no longer frame. */
export const LONGEST_FRAME = ETHERNET_HEADER + MTU;

export interface FrameReceiver {
  /**
   * Offers a frame, which is only lent. Returning false says that the card has no room: the frame and those
   * behind it wait until it calls `resume`. A card that filters the frame out returns true.
   * It is called from a timer, so never while the machine is paused, nor from inside `send` or `resume`.
   */
  receive(frame: Uint8Array): boolean;
}

export interface NetworkLink {
  /** A card calls this once, as it is built. */
  attach(card: FrameReceiver): void;
  /** Takes a frame of any length and content, with its checksums filled in. It is only lent, and may be guest RAM. */
  send(frame: Uint8Array): void;
  /** The card may have room again. It costs next to nothing when no frame waits. */
  resume(): void;
}

/** The link of a card that has no network. */
export const UNPLUGGED: NetworkLink = { attach: () => {}, send: () => {}, resume: () => {} };

export type Direction = "from-guest" | "to-guest";

/** Sees each frame as it passes. The frame is only lent. */
export type FrameTap = (frame: Uint8Array, direction: Direction) => void;

/** As the guest sees it, since the machine was created. */
export interface NetworkTraffic {
  framesSent: number;
  bytesSent: number;
  framesReceived: number;
  bytesReceived: number;
  /** Those for which the card had no room for too long. */
  framesDropped: number;
}
