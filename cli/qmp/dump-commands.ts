/** QMP's commands that save the screen or memory to a file. */

import { writeFile } from "node:fs/promises";
import * as z from "zod";
import { GIB, KIB } from "../../worker/bus/layout.ts";
import type { AddressSpace } from "../../worker/bus/processor.ts";
import { UserError } from "../../worker/bus/user-error.ts";
import type { Machine } from "../../worker/machine/machine.ts";
import { blaming } from "../report.ts";
import { command, type QmpCommands } from "./command.ts";
import { encodePng, encodePpm } from "./images.ts";

const CHUNK_SIZE = 256 * KIB;
const WORD_SIZE = 4;
/** Enough for all of RAM with the PCI hole in it. */
const LARGEST_DUMP = 8 * GIB;

/** Reads aligned words where it can, which is what most device registers need. */
function readPhysical(physical: AddressSpace, address: number, length: number): Uint8Array {
  const bytes = Buffer.alloc(length);
  for (let done = 0; done < length; ) {
    const size = (address + done) % WORD_SIZE === 0 && length - done >= WORD_SIZE ? WORD_SIZE : 1;
    done = bytes.writeUIntLE(physical.read(address + done, size), done, size);
  }
  return bytes;
}

function* physicalChunks(physical: AddressSpace, address: number, size: number): Generator<Uint8Array> {
  for (let done = 0; done < size; done += CHUNK_SIZE) {
    yield readPhysical(physical, address + done, Math.min(CHUNK_SIZE, size - done));
  }
}

export function dumpCommands(machine: Machine): QmpCommands {
  const path = z.string().min(1);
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
    pmemsave: command(
      { val: z.int().min(0), size: z.int().min(0).max(LARGEST_DUMP), filename: path },
      ({ val, size, filename }) =>
        blaming(filename, () => writeFile(filename, physicalChunks(machine.physical, val, size))),
    ),
  };
}
