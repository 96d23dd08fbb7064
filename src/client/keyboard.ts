/** The parts of a `KeyboardEvent` that decide what the guest is sent. */
export type KeyEvent = Pick<KeyboardEvent, "code" | "key" | "shiftKey" | "repeat" | "getModifierState">;

const SHIFT_CODES = ["ShiftLeft", "ShiftRight"];
const MODIFIER_CODE = /^(Shift|Control|Alt|Meta)(Left|Right)$/;

const SHIFTED_DIGITS = ")!@#$%^&*(";
const SHIFTED_PUNCTUATION: Partial<Record<string, string>> = {
  Backquote: "~",
  Minus: "_",
  Equal: "+",
  BracketLeft: "{",
  BracketRight: "}",
  Backslash: "|",
  Semicolon: ":",
  Quote: '"',
  Comma: "<",
  Period: ">",
  Slash: "?",
};

/** What Shift makes of a key on a US keyboard. */
function shiftedCharacter(code: string): string | undefined {
  if (code.startsWith("Key")) {
    return code.slice(-1);
  }
  return code.startsWith("Digit") ? SHIFTED_DIGITS[Number(code.slice(-1))] : SHIFTED_PUNCTUATION[code];
}

/** On-screen keyboards and automation send a shifted character with no event for Shift itself. */
function impliesShift(event: KeyEvent): boolean {
  const otherwiseExplained = event.getModifierState("CapsLock") || event.getModifierState("AltGraph");
  return event.shiftKey || (!otherwiseExplained && event.key === shiftedCharacter(event.code));
}

/** The way out of an element that takes every key, Tab included. It is also QEMU's. */
export const RELEASE_SHORTCUT = ["Ctrl", "Alt", "G"];

export function isReleaseShortcut(event: KeyboardEvent): boolean {
  return event.code === "KeyG" && event.ctrlKey && event.altKey && !event.getModifierState("AltGraph");
}

/** Passes keys to the guest by their position, and sees that each one that goes down comes up again. */
export class Keyboard {
  private readonly held = new Set<string>();

  constructor(private readonly send: (code: string, down: boolean) => void) {}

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
