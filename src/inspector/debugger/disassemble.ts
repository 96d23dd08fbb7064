/** iced-x86 is large, so this is fetched only when code is first shown. */

import iced from "iced-x86";
import type { CodePosition } from "../../../worker/debug/debugger.ts";

export interface Line {
  /** Linear. */
  readonly address: bigint;
  readonly bytes: Uint8Array;
  readonly mnemonic: string;
  readonly operands: string;
  /** Where a near jump or call leads. */
  readonly target?: bigint;
  /** A call, a software interrupt or a repeated string instruction: much may happen before the next line. */
  readonly isLengthy: boolean;
}

const { Decoder, DecoderOptions, FlowControl, Formatter, FormatterSyntax, OpKind } = iced;
const NEAR_BRANCHES = new Set([OpKind.NearBranch16, OpKind.NearBranch32, OpKind.NearBranch64]);
const CALLS = new Set([FlowControl.Call, FlowControl.IndirectCall, FlowControl.Interrupt]);
const LONGEST_INSTRUCTION = 15;

const formatter = new Formatter(FormatterSyntax.Intel);
formatter.hexPrefix = "0x";
formatter.hexSuffix = "";
formatter.branchLeadingZeros = false;
formatter.showBranchSize = false;
formatter.spaceAfterOperandSeparator = true;

function lineOf(instruction: iced.Instruction, base: bigint, rest: Uint8Array): Line {
  const { ip, length, op0Kind, flowControl, hasRepPrefix, hasRepnePrefix, isStringInstruction } = instruction;
  return {
    address: base + ip,
    bytes: rest.subarray(0, instruction.isInvalid ? 1 : length),
    mnemonic: formatter.formatMnemonic(instruction),
    operands: formatter.formatAllOperands(instruction),
    target: NEAR_BRANCHES.has(op0Kind) ? base + instruction.nearBranchTarget : undefined,
    isLengthy: CALLS.has(flowControl) || (isStringInstruction && (hasRepPrefix || hasRepnePrefix)),
  };
}

function decodeOne(bytes: Uint8Array, { address, offset, bits }: CodePosition): Line {
  const decoder = new Decoder(bits, bytes.subarray(0, LONGEST_INSTRUCTION), DecoderOptions.None);
  decoder.ip = BigInt.asUintN(64, offset);
  const instruction = decoder.decode();
  const line = lineOf(instruction, address - instruction.ip, bytes);
  instruction.free();
  decoder.free();
  return line;
}

/** At most `count` lines. `bytes` begin at `start`. */
export function disassemble(bytes: Uint8Array, start: CodePosition, count: number): Line[] {
  const lines: Line[] = [];
  for (let done = 0; done < bytes.length && lines.length < count; ) {
    const distance = BigInt(done);
    const position = { ...start, address: start.address + distance, offset: start.offset + distance };
    const line = decodeOne(bytes.subarray(done), position);
    lines.push(line);
    done += line.bytes.length;
  }
  return lines;
}
