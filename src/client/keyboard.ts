import { characterOf } from "../../worker/devices/input/us-layout.ts";

/** The parts of a `KeyboardEvent` that decide what the guest is sent. */
export type KeyEvent = Pick<KeyboardEvent, "code" | "key" | "shiftKey" | "repeat" | "getModifierState">;

const SHIFT_CODES = ["ShiftLeft", "ShiftRight"];
const MODIFIER_CODE = /^(Shift|Control|Alt|Meta)(Left|Right)$/;

/** On-screen keyboards and automation send a shifted character with no event for Shift itself. */
function impliesShift(event: KeyEvent): boolean {
  const otherwiseExplained = event.getModifierState("CapsLock") || event.getModifierState("AltGraph");
  return (
    event.shiftKey || (!otherwiseExplained && event.key === characterOf({ code: event.code, shift: true }))
  );
}

/** The way out of an element that takes every key, Tab included. It is also QEMU's. */
export const RELEASE_SHORTCUT = ["Ctrl", "Alt", "G"];

export function isReleaseShortcut(event: KeyboardEvent): boolean {
  return event.code === "KeyG" && event.ctrlKey && event.altKey && !event.getModifierState("AltGraph");
}

/** As in terminals, since Ctrl+V itself means something to guests. Command+V does not. */
export function isPasteShortcut(event: KeyboardEvent): boolean {
  return (
    event.key.toLowerCase() === "v" && !event.altKey && (event.metaKey || (event.ctrlKey && event.shiftKey))
  );
}

/** Passes keys to the guest by their position, and sees that each one that goes down comes up again. */
export class Keyboard {
  private readonly held = new Set<string>();

  constructor(private readonly send: (code: string, down: boolean) => void) {}

  get holdsCommandModifier(): boolean {
    return [...this.held].some((code) => /^(Control|Meta)/.test(code));
  }

  /** Presses keys in order and releases them in reverse, as for Ctrl+Alt+Del. */
  pressTogether(codes: readonly string[]): void {
    for (const code of codes) this.press(code);
    for (const code of codes.toReversed()) this.release(code);
  }

  keyDown(event: KeyEvent): void {
    const { code } = event;
    if (event.repeat && !this.held.has(code)) {
      // The key went down elsewhere, as Tab does when it brings the focus here.
      return;
    }
    if (event.key === "AltGraph") {
      // Windows announces AltGr with a press of the left Ctrl that nobody made.
      this.release("ControlLeft");
    }
    const shiftIsHeld = SHIFT_CODES.some((shift) => this.held.has(shift));
    const lendShift = !shiftIsHeld && !MODIFIER_CODE.test(code) && impliesShift(event);
    if (lendShift) {
      this.press("ShiftLeft");
    }
    this.press(code);
    if (lendShift) {
      this.release("ShiftLeft");
    }
    if (code === "CapsLock") {
      // macOS holds this key's release back until the lock is turned off.
      this.release(code);
    }
  }

  keyUp({ code }: KeyEvent): void {
    if (code === "PrintScreen" && !this.held.has(code)) {
      // Windows reports only this key's release.
      this.press(code);
    }
    this.release(code);
    if (code.startsWith("Meta")) {
      // macOS reports no release of a key that came up while Command was down.
      for (const other of this.held) {
        if (!MODIFIER_CODE.test(other)) {
          this.release(other);
        }
      }
    }
  }

  releaseAll(): void {
    for (const code of [...this.held].toReversed()) {
      this.release(code);
    }
  }

  private press(code: string): void {
    this.held.add(code);
    this.send(code, true);
  }

  private release(code: string): void {
    if (this.held.delete(code)) {
      this.send(code, false);
    }
  }
}
