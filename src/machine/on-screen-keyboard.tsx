import { type ReactNode, useState } from "react";
import { Button, Toolbar } from "react-aria-components";
import { characterOf, strokeOf } from "../../worker/devices/input/us-layout.ts";
import type { Screen } from "../client/screen.ts";
import "./on-screen-keyboard.css";

interface Cap {
  /** A `KeyboardEvent.code`, or `OTHER_LAYER`. */
  readonly code: string;
  /** Absent for a key that shows its character. */
  readonly label?: string;
  /** For screen readers, where the label is a symbol. */
  readonly name?: string;
  /** In letter keys. */
  readonly width?: number;
}

const OTHER_LAYER = "OtherLayer";
const SHIFT = "ShiftLeft";
const MODIFIERS = new Set([SHIFT, "ControlLeft", "AltLeft", "AltRight", "MetaLeft"]);

function characters(text: string): Cap[] {
  return Array.from(text, (character) => ({ code: strokeOf(character)!.code }));
}

function named(labels: Record<string, string>): Cap[] {
  return Object.entries(labels).map(([code, label]) => ({ code, label }));
}

function functionKeys(first: number): Cap[] {
  return Array.from({ length: 6 }, (_, index) => ({ code: `F${first + index}`, label: `F${first + index}` }));
}

const TOP_ROW: Cap[] = [
  ...named({ Escape: "Esc", Tab: "Tab", ControlLeft: "Ctrl", AltLeft: "Alt" }),
  { code: "ArrowLeft", label: "←", name: "Left" },
  { code: "ArrowDown", label: "↓", name: "Down" },
  { code: "ArrowUp", label: "↑", name: "Up" },
  { code: "ArrowRight", label: "→", name: "Right" },
];
const BOTTOM_ROW: Cap[] = [
  { code: OTHER_LAYER, label: "More", width: 1.5 },
  ...characters("-/"),
  { code: "Space", label: "Space", width: 3.5 },
  ...characters("."),
  { code: "Enter", label: "Enter", width: 2 },
];
const SHIFT_CAP: Cap = { code: SHIFT, label: "Shift", width: 1.5 };
const BACKSPACE: Cap = { code: "Backspace", label: "⌫", name: "Backspace", width: 1.5 };

const LETTER_ROWS = [
  characters("1234567890"),
  characters("qwertyuiop"),
  characters("asdfghjkl;"),
  [SHIFT_CAP, ...characters("zxcvbnm"), BACKSPACE],
];
const OTHER_ROWS = [
  [...functionKeys(1), ...named({ AltRight: "AltGr", MetaLeft: "Win" })],
  [...functionKeys(7), ...named({ IntlBackslash: "< >", PrintScreen: "PrtSc" })],
  named({ Insert: "Ins", Delete: "Del", Home: "Home", End: "End", PageUp: "PgUp", PageDown: "PgDn" }),
  [SHIFT_CAP, ...characters("`=[]\\',"), BACKSPACE],
];

/**
 * A PC's keys, for devices that have none. A phone's own keyboard won't do: it lacks Esc, Ctrl and arrows, and
 * reports corrected words where a guest needs keys. A modifier holds for the next key.
 */
export function OnScreenKeyboard({ screen }: { screen: Screen }): ReactNode {
  const [modifiers, setModifiers] = useState<readonly string[]>([]);
  const [showsOthers, setShowsOthers] = useState(false);
  const shift = modifiers.includes(SHIFT);

  const press = (code: string): void => {
    if (code === OTHER_LAYER) {
      setShowsOthers(!showsOthers);
    } else if (MODIFIERS.has(code)) {
      setModifiers(
        modifiers.includes(code) ? modifiers.filter((held) => held !== code) : [...modifiers, code],
      );
    } else {
      screen.press(...modifiers, code);
      setModifiers([]);
    }
  };
  const isLatched = (code: string): boolean | undefined => {
    if (code === OTHER_LAYER) return showsOthers;
    return MODIFIERS.has(code) ? modifiers.includes(code) : undefined;
  };

  return (
    <Toolbar className="on-screen-keyboard" aria-label="Keys">
      {[TOP_ROW, ...(showsOthers ? OTHER_ROWS : LETTER_ROWS), BOTTOM_ROW].map((row) => (
        <div key={row[0].code}>
          {row.map(({ code, label, name, width }) => (
            <Button
              key={code}
              style={{ flexGrow: width }}
              aria-label={name}
              aria-pressed={isLatched(code)}
              onPress={() => press(code)}
            >
              {label ?? characterOf({ code, shift })}
            </Button>
          ))}
        </div>
      ))}
    </Toolbar>
  );
}
