/** Which key types which character on a US keyboard, the layout that guests start with. */

/** By `KeyboardEvent.code`: the character alone, then with Shift. */
const CHARACTERS = new Map<string, string>([
  ...Array.from("ABCDEFGHIJKLMNOPQRSTUVWXYZ", (letter): [string, string] => [
    `Key${letter}`,
    letter.toLowerCase() + letter,
  ]),
  ...Array.from(")!@#$%^&*(", (shifted, digit): [string, string] => [`Digit${digit}`, `${digit}${shifted}`]),
  ["Backquote", "`~"],
  ["Minus", "-_"],
  ["Equal", "=+"],
  ["BracketLeft", "[{"],
  ["BracketRight", "]}"],
  ["Backslash", "\\|"],
  ["Semicolon", ";:"],
  ["Quote", "'\""],
  ["Comma", ",<"],
  ["Period", ".>"],
  ["Slash", "/?"],
  ["Space", " "],
  ["Tab", "\t"],
  ["Enter", "\n"],
]);

export interface Stroke {
  readonly code: string;
  readonly shift: boolean;
}

const STROKES = new Map<string, Stroke>(
  [...CHARACTERS].flatMap(([code, characters]) =>
    Array.from(characters, (character, level) => [character, { code, shift: level > 0 }] as const),
  ),
);

export function characterOf({ code, shift }: Stroke): string | undefined {
  return CHARACTERS.get(code)?.[Number(shift)];
}

export function strokeOf(character: string): Stroke | undefined {
  return STROKES.get(character);
}
