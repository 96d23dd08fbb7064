/** QMP's commands that save the screen or memory to a file. */

import { writeFile } from "node:fs/promises";
import * as z from "zod";
import { GIB, KIB } from "../../worker/bus/layout.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import type { Machine } from "../../worker/machine/machine.ts";
import { blaming } from "../report.ts";
import { command, type QmpCommands } from "./command.ts";
import { encodePng, encodePpm } from "./images.ts";

const CHUNK_SIZE = 256 * KIB;
/** Enough for all of RAM with the PCI hole in it. */
const LARGEST_DUMP = 8 * GIB;

/** `read` takes an offset into the dump. */
function saveMemory(
  filename: string,
  size: number,
  read: (offset: number, length: number) => Uint8Array,
): Promise<void> {
  function* chunks(): Generator<Uint8Array> {
    for (let done = 0; done < size; done += CHUNK_SIZE) yield read(done, Math.min(CHUNK_SIZE, size - done));
  }
  return blaming(filename, () => writeFile(filename, chunks()));
}

export function dumpCommands(machine: Machine): QmpCommands {
  const path = z.string().min(1);
  const dump = { size: z.int().min(0).max(LARGEST_DUMP), filename: path };
  return {
    screendump: command(
      { filename: path, format: z.enum(["ppm", "png"]).default("ppm") },
      ({ filename, format }) => {
        if (machine.config.display === "none") {
          throw new UserError("The machine has no display adapter");
        }
        const encode = format === "png" ? encodePng : encodePpm;
        return blaming(filename, () => writeFile(filename, encode(machine.display.screenshot())));
      },
    ),
    pmemsave: command({ val: z.int().min(0), ...dump }, ({ val, size, filename }) =>
      saveMemory(filename, size, (offset, length) => machine.inspect.readPhysical(val + offset, length)),
    ),
    memsave: command(
      { val: z.union([z.int(), z.bigint()]), ...dump, "cpu-index": z.int().min(0).default(0) },
      ({ val, size, filename, "cpu-index": cpu }) =>
        saveMemory(filename, size, (offset, length) =>
          machine.inspect.readLinear(cpu, BigInt(val) + BigInt(offset), length),
        ),
    ),
  };
}
