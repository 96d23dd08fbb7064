/** The `network` group's server, which the guest reaches at the gateway's address. */

import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { keyStream } from "./machine.ts";

export const DOWNLOAD_MB = 100;
export const NETWORK_FLAGS = ["-netdev", "user,id=net", "-device", "virtio-net-pci,netdev=net,romfile="];
/** With no default route and no name server, the guest reaches nothing else. */
export const NETWORK_UP = "modprobe virtio_net && ip link set eth0 up && ip addr add 10.0.2.15/24 dev eth0";

export interface DownloadServer {
  /** Shell commands for the guest. The checksum is apart from the download, whose time it would swamp. */
  readonly download: string;
  readonly check: string;
  close(): void;
}

export async function serveDownload(): Promise<DownloadServer> {
  const body = keyStream(DOWNLOAD_MB * 1e6);
  const server = createServer((_request, response) => response.end(body));
  await once(server.listen(0, "127.0.0.1"), "listening");
  const url = `http://10.0.2.2:${(server.address() as AddressInfo).port}/`;
  return {
    download: `wget -q -O /dev/null ${url}`,
    check: `wget -q -O - ${url} | md5sum`,
    close: () => server.close(),
  };
}
