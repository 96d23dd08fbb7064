/** What is written down about a saved machine, and how. Later versions only add to it. */

import * as z from "zod";
import { UserError } from "../../bus/user-error.ts";
import { parseWith } from "../../config/parse-with.ts";
import { vmConfigSchema } from "../../config/vm-config.ts";
import { sha256 } from "../sha256.ts";

const MAGIC = "firmament-machine";
const VERSION = 1;

const identity = z.object({ size: z.int(), modified: z.number(), digest: z.string() });

const place = z.discriminatedUnion("type", [
  /** A copy in the pool. */
  z.object({ type: z.literal("pool"), entry: z.string(), name: z.string(), identity }),
  /** Too large to copy, so the user is asked for it. */
  z.object({ type: z.literal("user"), name: z.string(), identity }),
  z.object({ type: z.literal("remote"), url: z.string() }),
]);

const part = z.object({ key: z.string(), description: z.string(), place });

const setup = z.object({ config: vmConfigSchema, parts: z.array(part) });

/** A snapshot holds on to the files that it was taken with, whatever becomes of the machine's settings. */
const snapshot = z.object({ entry: z.string(), savedAt: z.number(), size: z.int(), parts: z.array(part) });

const recordSchema = setup.extend({
  name: z.string(),
  /** Milliseconds since 1970. */
  lastUsed: z.number(),
  /** The files that were brought to make it. Bringing them again opens it. */
  origin: z.array(identity),
  snapshots: z.array(snapshot),
});

export type SavedPart = z.output<typeof part>;
export type SavedSnapshot = z.output<typeof snapshot>;
export type MachineRecord = z.output<typeof recordSchema>;

/** Of two intact copies of a record, that of the higher revision counts. */
export interface Revision {
  readonly revision: number;
  readonly record: MachineRecord;
}

function parseBody(body: string): unknown {
  try {
    return JSON.parse(body);
  } catch (cause) {
    throw new UserError("Its record is not JSON.", { cause });
  }
}

export async function encodeRecord({ revision, record }: Revision): Promise<string> {
  const body = JSON.stringify({ revision, record });
  return `${MAGIC} ${VERSION} ${await sha256(body)}\n${body}`;
}

/** Gives `undefined` for a copy that is torn or damaged, and rejects one that a later release wrote. */
export async function decodeRecord(text: string): Promise<Revision | undefined> {
  const [header, body = ""] = text.split("\n");
  const [magic, version, checksum] = header.split(" ");
  if (magic !== MAGIC || checksum !== (await sha256(body))) {
    return undefined;
  }
  if (Number(version) !== VERSION) {
    throw new UserError("It was saved by a later version of Firmament.");
  }
  return parseWith(z.object({ revision: z.int(), record: recordSchema }), parseBody(body), "its record");
}

/** The pool's files that a machine needs. */
export function poolEntriesOf({ parts, snapshots }: MachineRecord): Map<string, number> {
  const entries = new Map(snapshots.map(({ entry, size }) => [entry, size]));
  for (const { place: where } of [...parts, ...snapshots.flatMap((taken) => taken.parts)]) {
    if (where.type === "pool") entries.set(where.entry, where.identity.size);
  }
  return entries;
}
