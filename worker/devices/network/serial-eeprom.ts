/** A 93C46: 64 words behind the three-wire Microwire interface. */

import { Device, declareState, flag, list, oneOf, u16, unsigned } from "../../bus/device.ts";

export const EEPROM_WORDS = 64;
const ADDRESS_BITS = 6;
const OPCODE_BITS = 2;
const WORD_BITS = 16;
const ERASED = 0xffff;
const OPCODE = { extended: 0, write: 1, read: 2, erase: 3 } as const;
/** The top two address bits tell the extended commands apart. */
const EXTENDED = { disableWrites: 0, writeAll: 1, eraseAll: 2, enableWrites: 3 } as const;

const STATE = declareState("serial-eeprom", 1, {
  words: list(EEPROM_WORDS, u16(ERASED)),
  phase: oneOf("idle", "command", "read", "write", "write-all", "done"),
  clock: flag(),
  output: flag(true),
  writable: flag(),
  address: unsigned(ADDRESS_BITS),
  shifted: u16(),
  bitCount: unsigned(4),
});

export class SerialEeprom extends Device<typeof STATE> {
  /** Words that `contents` leaves out are erased. */
  constructor(contents: ArrayLike<number>) {
    super(STATE);
    for (let index = 0; index < contents.length; index++) this.state.words[index] = contents[index];
  }

  get words(): readonly number[] {
    return this.state.words;
  }

  /** DO, which is pulled high while the chip doesn't drive it. */
  get output(): boolean {
    return this.state.output;
  }

  override reset(): void {
    const { words } = this.state;
    super.reset();
    this.state.words = words;
  }

  /** Sets CS, SK and DI. */
  drive(select: boolean, clock: boolean, input: boolean): void {
    const rising = clock && !this.state.clock;
    this.state.clock = clock;
    if (!select) {
      this.enter("idle");
      this.state.output = true;
    } else if (rising) {
      this.tick(input);
    }
  }

  private enter(phase: typeof this.state.phase): void {
    Object.assign(this.state, { phase, shifted: 0, bitCount: 0 });
  }

  private tick(input: boolean): void {
    const { state } = this;
    if (state.phase === "done") return;
    if (state.phase === "read") return this.shiftOut();
    if (state.phase === "idle") {
      if (input) this.enter("command");
      return;
    }
    state.shifted = ((state.shifted << 1) | Number(input)) & ERASED;
    const length = state.phase === "command" ? OPCODE_BITS + ADDRESS_BITS : WORD_BITS;
    if (++state.bitCount < length) return;
    if (state.phase === "command") this.execute(state.shifted);
    else this.program(state.shifted, state.phase === "write-all");
  }

  private shiftOut(): void {
    const { state } = this;
    state.output = ((state.words[state.address] << state.bitCount) & 0x8000) !== 0;
    state.bitCount = (state.bitCount + 1) % WORD_BITS;
    if (state.bitCount === 0) state.address = (state.address + 1) % EEPROM_WORDS;
  }

  private execute(command: number): void {
    this.state.address = command % EEPROM_WORDS;
    switch (command >> ADDRESS_BITS) {
      case OPCODE.read:
        // A zero precedes the data, by which drivers find the width of an address.
        this.state.output = false;
        return this.enter("read");
      case OPCODE.write:
        return this.enter("write");
      case OPCODE.erase:
        return this.program(ERASED, false);
      default:
        return this.executeExtended(this.state.address >> (ADDRESS_BITS - 2));
    }
  }

  private executeExtended(command: number): void {
    if (command === EXTENDED.writeAll) return this.enter("write-all");
    if (command === EXTENDED.eraseAll) return this.program(ERASED, true);
    this.state.writable = command === EXTENDED.enableWrites;
    this.enter("done");
  }

  private program(word: number, everywhere: boolean): void {
    const { words, writable, address } = this.state;
    if (writable && everywhere) words.fill(word);
    else if (writable) words[address] = word;
    this.enter("done");
  }
}
