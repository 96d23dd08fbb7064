import type { MachineMemory } from "../../bus/layout.ts";
import type { Callable } from "../../wasm/linker.ts";
import type { LinearMemory, Privilege } from "../core.ts";
import { takePendingFault } from "../fault.ts";
import { STATE } from "../state.ts";
import type { PhysicalAccess } from "./physical-access.ts";
import { FAULTED, WRITE_BUFFER } from "./resolve.ts";
import { ACCESS } from "./tlb-layout.ts";

/** Gives TypeScript the same path to memory as instructions have. */
export class ResolvedMemory implements LinearMemory {
  constructor(
    private readonly memory: MachineMemory,
    private readonly resolve: Callable,
    private readonly physical: PhysicalAccess,
  ) {}

  read(address: bigint, size: 1 | 2 | 4, privilege?: Privilege): number {
    const { view } = this.memory;
    const host = this.locate(address, size, ACCESS.READ, privilege);
    if (size === 4) {
      return view.getUint32(host, true);
    }
    return size === 2 ? view.getUint16(host, true) : view.getUint8(host);
  }

  read64(address: bigint, privilege?: Privilege): bigint {
    return this.memory.view.getBigUint64(this.locate(address, 8, ACCESS.READ, privilege), true);
  }

  readBytes(address: bigint, length: number, privilege?: Privilege): Uint8Array {
    const bytes = new Uint8Array(length);
    this.readInto(address, bytes, privilege);
    return bytes;
  }

  readInto(address: bigint, bytes: Uint8Array, privilege?: Privilege): void {
    const source = this.memory.bytes;
    const host = this.locate(address, bytes.length, ACCESS.READ, privilege);
    for (let index = 0; index < bytes.length; index++) {
      bytes[index] = source[host + index];
    }
  }

  write(address: bigint, size: 1 | 2 | 4, value: number, privilege?: Privilege): void {
    const host = this.locate(address, size, ACCESS.WRITE, privilege);
    for (let index = 0; index < size; index++) {
      this.memory.bytes[host + index] = value >>> (8 * index);
    }
    this.finish(host);
  }

  write64(address: bigint, value: bigint, privilege?: Privilege): void {
    const host = this.locate(address, 8, ACCESS.WRITE, privilege);
    this.memory.view.setBigUint64(host, value, true);
    this.finish(host);
  }

  writeBytes(address: bigint, bytes: Uint8Array, privilege?: Privilege): void {
    const host = this.locate(address, bytes.length, ACCESS.WRITE, privilege);
    this.memory.bytes.set(bytes, host);
    this.finish(host);
  }

  checkWritable(address: bigint, length: number, privilege?: Privilege): void {
    this.locate(address, length, ACCESS.WRITE, privilege);
  }

  /** The host address of code, or `READ_BUFFER` if it is not in plain memory. */
  locateCode(address: bigint): number {
    return this.locate(address, 1, ACCESS.FETCH);
  }

  private locate(address: bigint, size: number, access: number, privilege: Privilege = "current"): number {
    const current = this.memory.words[STATE.context.address / 4] & ACCESS.USER;
    const user = privilege === "current" ? current : privilege === "user" ? ACCESS.USER : 0;
    const host = this.resolve(address, size, access | user) >>> 0;
    if (host === FAULTED) {
      throw takePendingFault(this.memory);
    }
    return host;
  }

  private finish(host: number): void {
    if (host === WRITE_BUFFER) {
      this.physical.finishWrite();
    }
  }
}
