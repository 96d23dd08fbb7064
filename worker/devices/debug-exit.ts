import type { PortDevice } from "../bus/registers.ts";

/** QEMU's isa-debug-exit. Its status is always odd, so that no write looks like an ordinary power-off. */
export class DebugExit implements PortDevice {
  constructor(private readonly exit: (status: number) => void) {}

  read(): number {
    return 0;
  }

  write(_offset: number, value: number): void {
    this.exit(((value << 1) | 1) & 0xff);
  }
}
