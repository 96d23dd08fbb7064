import type { ByteSink } from "../bus/byte-sink.ts";
import type { PortDevice } from "../bus/registers.ts";

const SIGNATURE = 0xe9;

/** One write-only port for firmware logs. OVMF and SeaBIOS log only if a read returns the signature. */
export class DebugConsole implements PortDevice {
  readonly byteWide = true;

  constructor(private readonly output: ByteSink) {}

  read(): number {
    return SIGNATURE;
  }

  write(_offset: number, byte: number): void {
    this.output.put(byte);
  }
}
