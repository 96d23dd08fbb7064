/** A page can look up no name. So each gets an address of its own, and a connection to that goes to the name. */

import { formatAddress, isAddress, parseAddress } from "../../config/addresses.ts";

/** 198.18.0.0/15, which RFC 2544 keeps off the Internet. */
const FIRST_ADDRESS = 0xc6120000;
const BLOCK_SIZE = 2 ** 17;
/** Past this many, the name that was least recently asked for is forgotten. */
const MOST_NAMES = 4096;
const HOST_NAME = /^(?=.{1,253}$)(?:[\w-]{1,63}\.)*[a-z][\w-]{0,62}$/;

/** FNV-1a. A guest that remembers an address across a snapshot then never takes it for another name's. */
function hashOf(name: string): number {
  let hash = 0x811c9dc5;
  for (const character of name) hash = Math.imul(hash ^ character.charCodeAt(0), 0x01000193);
  return hash >>> 0;
}

export class StandIns {
  private readonly names = new Map<number, string>();

  /** Nothing, for what can't be a host's name. */
  addressOf(asked: string): string | undefined {
    const name = asked.toLowerCase().replace(/\.$/, "");
    if (!HOST_NAME.test(name)) return undefined;
    let index = hashOf(name) % BLOCK_SIZE;
    while ((this.names.get(index) ?? name) !== name) index = (index + 1) % BLOCK_SIZE;
    this.names.delete(index);
    this.names.set(index, name);
    if (this.names.size > MOST_NAMES) this.names.delete(this.names.keys().next().value!);
    return formatAddress(FIRST_ADDRESS + index);
  }

  /** The name that an address stands for, or else the host as it is. Nothing, for a forgotten stand-in. */
  hostAt(host: string): string | undefined {
    if (!isAddress(host)) return HOST_NAME.test(host.toLowerCase()) ? host : undefined;
    const index = parseAddress(host) - FIRST_ADDRESS;
    return index >= 0 && index < BLOCK_SIZE ? this.names.get(index) : host;
  }
}
