/** All that a machine holds, in a form that two machines can be compared by. */

import { createHash } from "node:crypto";
import type { Board } from "../../../boards/board.ts";
import { PAGE_SIZE } from "../../../bus/layout.ts";
import type { Machine } from "../../machine.ts";
import { encodeState } from "../../snapshot/machine-state.ts";
import type { MachineFiles } from "../../files.ts";
import { disksOf } from "../../snapshot/disks.ts";

const ZERO_PAGE = Buffer.alloc(PAGE_SIZE);

export function boardOf(machine: Machine): Board {
  return Reflect.get(machine, "board");
}

export function digest(bytes: Uint8Array) {
  return createHash("sha1").update(bytes).digest("hex");
}

/** A digest of each page that is not zero, by its name and offset. */
function pagesOf({ map, memories, flash }: Board) {
  const pages: Record<string, string> = {};
  for (const [name, area] of [...Object.entries(memories), ...Object.entries(flash)]) {
    for (let offset = 0; offset < area.size; offset += PAGE_SIZE) {
      const page = map.memory.slice({ start: area.start + offset, size: PAGE_SIZE });
      if (!ZERO_PAGE.equals(page)) pages[`${name} 0x${offset.toString(16)}`] = digest(page);
    }
  }
  return pages;
}

async function diskDigests(machine: Machine) {
  const files: MachineFiles = Reflect.get(machine, "files");
  const digests = [];
  for (const { disk } of disksOf(files, machine.config)) {
    const contents = new Uint8Array(disk.size);
    await disk.read(0, contents);
    digests.push(digest(contents));
  }
  return digests;
}

/** The clock, the processors and the devices. */
export function declaredState(machine: Machine) {
  return JSON.parse(new TextDecoder().decode(encodeState(boardOf(machine), machine.guestTime)));
}

export async function wholeState(machine: Machine) {
  return { ...declaredState(machine), pages: pagesOf(boardOf(machine)), disks: await diskDigests(machine) };
}

/** The paths at which two states differ, with both values. A test's own diff of so much would take minutes. */
export function differences(left: unknown, right: unknown, path = ""): string[] {
  if (typeof left !== "object" || typeof right !== "object" || !left || !right) {
    return left === right ? [] : [`${path}: ${JSON.stringify([left, right]).slice(0, 200)}`];
  }
  return [...new Set([...Object.keys(left), ...Object.keys(right)])].flatMap((key) =>
    differences(Reflect.get(left, key), Reflect.get(right, key), `${path}/${key}`),
  );
}
