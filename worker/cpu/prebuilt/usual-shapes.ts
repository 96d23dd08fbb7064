import { MAXIMUM_INSTRUCTION_LENGTH } from "../architecture.ts";
import { Decoder } from "../decode/decoder.ts";
import { type Shape, shapeKey } from "../decode/instruction.ts";
import { allForms, OPCODE_MAP } from "../decode/opcode-map.ts";
import { MODE } from "../mode.ts";

const LONG_MODE = MODE.LONG | MODE.PROTECTED | MODE.OSFXSR;
const PREFIX = { operandSize: 0x66, repeat: 0xf3, gs: 0x65, rex: 0x40, rexW: 0x48 } as const;
/** A bare REX keeps AH to BH out. */
const USUAL_PREFIXES = [
  [PREFIX.rex],
  [PREFIX.rexW],
  [PREFIX.operandSize, PREFIX.rex],
  [PREFIX.operandSize, PREFIX.rexW],
  [PREFIX.repeat, PREFIX.rex],
  [PREFIX.repeat, PREFIX.rexW],
  [PREFIX.gs, PREFIX.rex],
  [PREFIX.gs, PREFIX.rexW],
];
/** Each value of the reg field, which may extend the opcode, with memory and with a register. */
const MOD_RMS = [0x00, 0xc0].flatMap((mod) => Array.from({ length: 8 }, (_, reg) => mod | (reg << 3)));

function bytesOfOpcode(opcode: number): number[] {
  return opcode > 0xff ? [...bytesOfOpcode(opcode >> 8), opcode & 0xff] : [opcode];
}

function* usualEncodings(): Generator<Uint8Array> {
  for (const opcode of Object.keys(OPCODE_MAP)) {
    for (const prefixes of USUAL_PREFIXES) {
      for (const modRm of MOD_RMS) {
        const bytes = new Uint8Array(MAXIMUM_INSTRUCTION_LENGTH);
        bytes.set([...prefixes, ...bytesOfOpcode(Number(opcode)), modRm]);
        yield bytes;
      }
    }
  }
}

function isUsual({ form, segmented, inMemory }: Shape): boolean {
  if (form.operands.some(({ specialised }) => specialised)) return false;
  if (form.unit) return form.unit !== "mmx" && !segmented;
  return inMemory || !segmented;
}

/** What the opcode map gives for 64-bit code, with the usual prefixes. */
export function usualShapes(): Shape[] {
  const forms = allForms();
  const decoder = new Decoder(new Set(forms.flatMap(({ feature }) => feature ?? [])));
  const shapes = new Map<string, Shape>();
  for (const bytes of usualEncodings()) {
    const shape = decoder.decode(bytes, 0, LONG_MODE);
    if (forms.includes(shape.form) && isUsual(shape))
      shapes.set(`${shape.form.id} ${shapeKey(shape)}`, shape);
  }
  return [...shapes.values()];
}
