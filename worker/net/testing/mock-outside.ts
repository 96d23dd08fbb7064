import type { DatagramListener, Endpoint, Outside } from "../outside.ts";

/** An outside that reaches nothing, and notes what it was asked. */
export class MockOutside implements Outside {
  readonly log: string[] = [];
  readonly sockets = new Set<DatagramListener>();

  connect({ host, port }: Endpoint) {
    this.log.push(`tcp ${host}:${port}`);
    return { write: () => true, end() {}, abort() {}, pause() {}, resume() {} };
  }

  openUdp(receive: DatagramListener) {
    this.sockets.add(receive);
    return {
      send: ({ host, port }: Endpoint, bytes: Uint8Array) =>
        void this.log.push(`udp ${host}:${port} ${Buffer.from(bytes).toString()}`),
      close: () => void this.sockets.delete(receive),
    };
  }

  async listenUdp({ host, port }: Endpoint, receive: DatagramListener) {
    this.log.push(`listen ${host}:${port}`);
    return this.openUdp(receive);
  }

  async lookUp(name: string) {
    this.log.push(`look up ${name}`);
    if (name === "broken.test") throw new Error("no resolver");
    return name === "host.test" ? ["192.0.2.1", "192.0.2.2"] : [];
  }
}
