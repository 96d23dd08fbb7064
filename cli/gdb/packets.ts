/** The framing of GDB's remote protocol (GDB's manual, appendix E.1). Strings hold one byte a character. */

import { hex } from "../numbers.ts";

export const LONGEST_PACKET = 0x4000;

const INTERRUPT = "\x03";
const ESCAPE_BIT = 0x20;

export type Message =
  | { readonly type: "packet"; readonly body: string }
  /** `corrupt` is a packet that is too long or fails its checksum. `resend` asks for our last one again. */
  | { readonly type: "corrupt" | "resend" | "interrupt" };

function checksum(body: string): string {
  const total = Buffer.from(body, "latin1").reduce((sum, byte) => sum + byte, 0);
  return hex(total & 0xff, 2);
}

function flip(character: string): string {
  return String.fromCharCode(character.charCodeAt(0) ^ ESCAPE_BIT);
}

export function frame(body: string): string {
  const escaped = body.replace(/[#$}*]/g, (character) => `}${flip(character)}`);
  return `$${escaped}#${checksum(escaped)}`;
}

export function decodeBinary(data: string): Uint8Array {
  const plain = data.replace(/\}(.)/gs, (_, character: string) => flip(character));
  return Buffer.from(plain, "latin1");
}

export class PacketReader {
  /** Absent between packets. */
  private body: string | undefined;
  /** Absent until the body has ended. */
  private sum: string | undefined;

  read(bytes: Uint8Array): Message[] {
    return Array.from(bytes).flatMap((byte) => this.take(String.fromCharCode(byte)) ?? []);
  }

  private take(character: string): Message | undefined {
    if (character === "$") {
      this.body = "";
      this.sum = undefined;
    } else if (this.body === undefined) {
      if (character === INTERRUPT) return { type: "interrupt" };
      if (character === "-") return { type: "resend" };
    } else if (this.sum !== undefined) {
      this.sum += character;
      if (this.sum.length === 2) return this.finish(this.body, this.sum);
    } else if (character === "#") {
      this.sum = "";
    } else if (this.body.length <= LONGEST_PACKET) {
      this.body += character;
    }
    return undefined;
  }

  private finish(body: string, sum: string): Message {
    this.body = undefined;
    const isIntact = body.length <= LONGEST_PACKET && sum.toLowerCase() === checksum(body);
    return isIntact ? { type: "packet", body } : { type: "corrupt" };
  }
}
