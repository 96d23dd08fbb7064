/** Combines source and destination, bit by bit. */
export type RasterOperation = (source: number, destination: number) => number;

export const copySource: RasterOperation = (source) => source;
const keepDestination: RasterOperation = (_, destination) => destination;

/** The sixteen functions of two bits, by their code in GR32. */
const OPERATIONS = new Map<number, RasterOperation>([
  [0x00, () => 0],
  [0x05, (source, destination) => source & destination],
  [0x06, keepDestination],
  [0x09, (source, destination) => source & ~destination],
  [0x0b, (_, destination) => ~destination],
  [0x0d, copySource],
  [0x0e, () => ~0],
  [0x50, (source, destination) => ~source & destination],
  [0x59, (source, destination) => source ^ destination],
  [0x6d, (source, destination) => source | destination],
  [0x90, (source, destination) => ~(source & destination)],
  [0x95, (source, destination) => ~(source ^ destination)],
  [0xad, (source, destination) => source | ~destination],
  [0xd0, (source) => ~source],
  [0xd6, (source, destination) => ~source | destination],
  [0xda, (source, destination) => ~(source | destination)],
]);

/** An undefined code draws nothing. */
export function rasterOperation(code: number): RasterOperation {
  return OPERATIONS.get(code) ?? keepDestination;
}
