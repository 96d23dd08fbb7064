import { MemoryFile } from "../../block/memory-file.ts";
import { KIB } from "../../bus/layout.ts";
import { FakeSink } from "../../bus/testing/fakes.ts";
import { UserError } from "../../bus/user-error.ts";
import { parseVmConfig, type VmConfigInput } from "../../config/vm-config.ts";
import type { MachineHost } from "../host.ts";

export const WALL_TIME = Date.UTC(2024, 1, 29, 13, 45, 30);

export function testConfig(overrides: Partial<VmConfigInput> = {}) {
  const firmware = { type: "flash", code: { file: "code", readOnly: true }, variables: { file: "vars" } };
  return parseVmConfig({ memoryMiB: 64, firmware, ...overrides });
}

/** A host whose files are in memory. Each byte of `code` is the number of its 4 KiB page. */
export class TestHost implements MachineHost {
  readonly files: Record<string, Uint8Array> = {
    code: new Uint8Array(256 * KIB).map((_, index) => index >> 12),
    vars: new Uint8Array(64 * KIB).fill(0xff),
    disk: new Uint8Array(64 * KIB),
  };
  readonly serial = [new FakeSink()];
  readonly debugConsole = new FakeSink();
  openFiles = 0;
  yields = 0;

  async openFile(name: string, options: { writable: boolean }) {
    if (!Object.hasOwn(this.files, name)) throw new UserError(`${name} does not exist`);
    const file = new MemoryFile(name, this.files[name], options);
    this.openFiles++;
    file.close = async () => {
      this.openFiles--;
    };
    return file;
  }

  yieldToEventLoop() {
    this.yields++;
    return new Promise<void>((resolve) => setImmediate(resolve));
  }

  wallTime() {
    return WALL_TIME;
  }
}
