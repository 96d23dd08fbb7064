/** How a page's guest gets out: through a relay, or else through `fetch`. The command line has sockets instead. */

import * as z from "zod";

const LONGEST_ADDRESS = 300;
export const RELAY_RULE = "must start with wss:// or ws://, and hold no password, space or #";

/** In ASCII alone, so that the user who is asked about an address sees what it is. */
export function isRelayAddress(text: string): boolean {
  return text.length <= LONGEST_ADDRESS && /^wss?:\/\/[\w.:[\]-]+(?:[/?][!"$-~]*)?$/.test(text);
}

export const relaySchema = z.string().refine(isRelayAddress, RELAY_RULE);

export const FETCH_ROUTE = "fetch";

interface Networked {
  readonly networks?: readonly { readonly restrict?: boolean }[];
  readonly relay?: string;
}

/** What the user is asked to agree to: a relay's address or `FETCH_ROUTE`. Nothing, if nothing may get out. */
export function routeOf({ networks = [], relay }: Networked): string | undefined {
  return networks.some(({ restrict }) => !restrict) ? (relay ?? FETCH_ROUTE) : undefined;
}
