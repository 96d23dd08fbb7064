/** Runs the FIFO's commands: when the guest asks, and once a frame for a guest that doesn't. */

import type { Clock, Timer } from "../../../bus/clock.ts";
import { Device, declareState, flag, u32 } from "../../../bus/device.ts";
import type { Frame } from "../../../bus/frame.ts";
import type { MemoryMap } from "../../../bus/memory-map.ts";
import { COMMAND, type Command, takeCommand } from "./commands.ts";
import type { SvgaCursor } from "./cursor.ts";
import type { Fifo } from "./fifo.ts";
import { copyRectangle, fillRectangle } from "./rectangles.ts";

export const FRAME_NANOSECONDS = 16_666_667;

/** Work is counted in pixels, and rationed so that no guest can keep the host busy for long. */
const COST = { command: 512, dataWord: 16, perFrame: 2 ** 24 } as const;

const STATE = declareState("vmware-engine", 1, { running: flag(), workThisFrame: u32() });

export class SvgaEngine extends Device<typeof STATE> {
  private readonly timer: Timer;

  constructor(
    private readonly map: MemoryMap,
    private readonly clock: Clock,
    private readonly fifo: Fifo,
    private readonly cursor: SvgaCursor,
    private readonly screen: () => Frame | undefined,
  ) {
    super(STATE);
    this.timer = clock.createTimer(() => {
      this.state.workThisFrame = 0;
      this.run();
      this.schedule();
    });
  }

  override reset(): void {
    super.reset();
    this.schedule();
  }

  override restored(): void {
    this.schedule();
  }

  setRunning(running: boolean): void {
    this.state.running = running;
    this.schedule();
  }

  /** Returns whether commands are left for the next frame. */
  run(): boolean {
    const { state } = this;
    if (!state.running) return false;
    while (state.workThisFrame < COST.perFrame) {
      const command = takeCommand(this.fifo.queued());
      if (!command) return false;
      state.workThisFrame += COST.command + COST.dataWord * command.data.length + this.execute(command);
    }
    return this.fifo.queued().length > 0;
  }

  private schedule(): void {
    if (!this.state.running) return this.timer.cancel();
    this.timer.set((Math.floor(this.clock.now() / FRAME_NANOSECONDS) + 1) * FRAME_NANOSECONDS);
  }

  /** Returns how many pixels it drew. UPDATE has nothing to do, as every write to video RAM is tracked. */
  private execute(command: Command): number {
    const { code, parameters } = command;
    if (code === COMMAND.fill || code === COMMAND.copy) {
      const screen = this.screen();
      const draw = code === COMMAND.fill ? fillRectangle : copyRectangle;
      return screen ? draw(this.map, screen, parameters) : 0;
    }
    const { cursor } = this;
    if (code === COMMAND.defineCursor) cursor.defineFromMasks(command);
    else if (code === COMMAND.defineAlphaCursor) cursor.defineWithAlpha(command);
    else if (code === COMMAND.displayCursor) cursor.state.visible = parameters[1] !== 0;
    else if (code === COMMAND.moveCursor) [cursor.state.x, cursor.state.y] = parameters;
    return 0;
  }
}
