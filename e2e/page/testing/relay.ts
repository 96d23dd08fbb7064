import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import type { Duplex } from "node:stream";
// @ts-expect-error The package has no types.
import { logging, server as wisp } from "@mercuryworkshop/wisp-js/server";

/** A real Wisp server on loopback, which reaches one port of loopback under one name, and asks no DNS. */
export async function startRelay(name: string, port: number) {
  logging.set_level(logging.NONE);
  Object.assign(wisp.options, {
    hostname_whitelist: [{ test: (host: string) => host === name }],
    port_whitelist: [port],
    allow_loopback_ips: true,
    allow_udp_streams: false,
    dns_method: async () => "127.0.0.1",
  });
  const sockets: Duplex[] = [];
  const server = createServer().on("upgrade", (request, socket, head) => {
    sockets.push(socket);
    wisp.routeRequest(request, socket, head);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const drop = () => {
    for (const socket of sockets) socket.destroy();
  };
  return {
    url: `ws://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    sockets,
    drop,
    close() {
      drop();
      server.close();
    },
  };
}
