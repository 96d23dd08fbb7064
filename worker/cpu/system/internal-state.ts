/** The state of a CPU that no Wasm looks at. With `CpuState`, it is all that a snapshot needs. */

export const VARIABLE_MTRR_COUNT = 8;
export const MACHINE_CHECK_BANKS = 10;
export const REGISTERS_PER_BANK = 4;

/** A value of `shadowRip` at which no instruction can start, since it is not canonical. */
export const NO_SHADOW = 1n << 63n;

export const FIXED_MTRR_COUNT = 11;
const DEFAULT_PAT = 0x0007_0406_0007_0406n;
const FAST_STRINGS = 1n;
export const DEFAULT_SMBASE = 0x3_0000;

export interface EventState {
  activity: "running" | "halted" | "awaiting-startup" | "shutdown";
  initPending: boolean;
  startupVector: number | undefined;
  nmiPending: boolean;
  /** The bits of DR6 for a debug trap that is yet to be taken. */
  debugTraps: number;
  /**
   * The `shadowRip` of the latest load of SS, which tells its shadow from that of STI. It is never cleared between
   * slices, since where those end differs from run to run.
   */
  stackShadowRip: bigint;
}

/** The model-specific registers that INIT leaves alone. */
export interface ModelRegisters {
  /** The time-stamp counter, less the machine's clock in nanoseconds. */
  tscOffset: bigint;
  tscAux: bigint;
  sysenterCs: bigint;
  sysenterEsp: bigint;
  sysenterEip: bigint;
  miscEnable: bigint;
  pat: bigint;
  mtrrDefaultType: bigint;
  /** Base and mask in turn. */
  variableMtrrs: bigint[];
  fixedMtrrs: bigint[];
  machineCheckStatus: bigint;
  machineCheckControl: bigint;
  /** Control, status, address and miscellany, for each bank in turn. */
  machineCheckBanks: bigint[];
}

/** System Management Mode, which INIT leaves alone too. */
export interface SmmState {
  smiPending: boolean;
  inSmm: boolean;
  smbase: number;
  /** SMM blocks NMIs, and RSM goes back to this. */
  nmiBlockedOutsideSmm: boolean;
}

export interface InternalState extends EventState, ModelRegisters, SmmState {}

export function createEventState(): EventState {
  return {
    activity: "running",
    initPending: false,
    startupVector: undefined,
    nmiPending: false,
    debugTraps: 0,
    stackShadowRip: NO_SHADOW,
  };
}

export function createInternalState(): InternalState {
  return {
    ...createEventState(),
    smiPending: false,
    inSmm: false,
    smbase: DEFAULT_SMBASE,
    nmiBlockedOutsideSmm: false,
    tscOffset: 0n,
    tscAux: 0n,
    sysenterCs: 0n,
    sysenterEsp: 0n,
    sysenterEip: 0n,
    miscEnable: FAST_STRINGS,
    pat: DEFAULT_PAT,
    mtrrDefaultType: 0n,
    variableMtrrs: zeros(2 * VARIABLE_MTRR_COUNT),
    fixedMtrrs: zeros(FIXED_MTRR_COUNT),
    machineCheckStatus: 0n,
    machineCheckControl: 0n,
    machineCheckBanks: zeros(MACHINE_CHECK_BANKS * REGISTERS_PER_BANK),
  };
}

function zeros(length: number): bigint[] {
  return Array.from({ length }, () => 0n);
}
