import type { Outside } from "../../../net/outside.ts";

/** A connection as the network sees it, with all that has happened to it. */
export function connect(outside: Required<Pick<Outside, "connect">>, host: string, port: number) {
  const seen = { events: [] as string[], text: "", drains: 0 };
  const stream = outside.connect(
    { host, port },
    {
      connected: () => seen.events.push("connected"),
      data: (bytes) => (seen.text += Buffer.from(bytes).toString("latin1")),
      drained: () => seen.drains++,
      ended: () => seen.events.push("ended"),
      failed: () => seen.events.push("failed"),
    },
  );
  return Object.assign(seen, { stream, send: (text: string) => stream.write(Buffer.from(text, "latin1")) });
}

/** Lets every promise that waits for nothing else run its course. */
export function settle() {
  return new Promise((resolve) => setImmediate(resolve));
}
