import { UserError } from "../../worker/bus/user-error.ts";
import { type Stroke, strokeOf } from "../../worker/devices/input/us-layout.ts";

/** The strokes that type `text` on a US keyboard. Rather than type part of a command, it refuses all. */
export function strokesOf(text: string): Stroke[] {
  // Web pages indent with no-break spaces, which nobody can tell from plain ones.
  const plain = text
    .replaceAll(/\r\n?/g, "\n")
    .replaceAll("\u00a0", " ")
    .replace(/^\ufeff/, "");
  return Array.from(plain, (character) => {
    const stroke = strokeOf(character);
    if (!stroke) {
      const number = character.codePointAt(0)!.toString(16).toUpperCase().padStart(4, "0");
      throw new UserError(
        `Nothing was typed: a US keyboard has no key for ${character} (U+${number}). ` +
          "The serial console takes any text.",
      );
    }
    return stroke;
  });
}
