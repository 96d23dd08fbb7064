const BELL = "\x07";
const CANCEL = "\x18";
const SUBSTITUTE = "\x1a";
const ESCAPE = "\x1b";

/** After ESC, these open a control string: DCS, SOS, OSC, PM and APC. */
const STRING_OPENERS = "PX]^_";

/** A guest that prints binary data may open a control string by chance and never close it. */
const LONGEST_CONTROL_STRING = 4096;

type State = "text" | "escape" | "intermediate" | "control-sequence" | "control-string";

/** Removes the escape codes of ECMA-48 from a stream of text, wherever its chunks happen to be cut. */
export class EscapeFilter {
  private state: State = "text";
  private stringLength = 0;

  push(chunk: string): string {
    if (this.state === "text" && !chunk.includes(ESCAPE)) {
      return chunk;
    }
    let text = "";
    for (const character of chunk) {
      if (this.isText(character)) {
        text += character;
      }
    }
    return text;
  }

  private isText(character: string): boolean {
    if (character === ESCAPE) {
      // This also ends a control string, whose terminator is the escape sequence `ESC \`.
      this.state = "escape";
      return false;
    }
    if (this.state === "text") {
      return true;
    }
    if (character === CANCEL || character === SUBSTITUTE) {
      this.state = "text";
      return false;
    }
    if (this.state === "control-string") {
      if (character === BELL || ++this.stringLength >= LONGEST_CONTROL_STRING) {
        this.state = "text";
      }
      return false;
    }
    // A terminal obeys a control character, such as a line feed, even in the middle of a sequence.
    if (character < " ") {
      return true;
    }
    this.state = this.stateAfter(character);
    this.stringLength = 0;
    return false;
  }

  private stateAfter(character: string): State {
    if (this.state === "control-sequence") {
      return character < "@" ? "control-sequence" : "text";
    }
    if (character < "0") {
      return "intermediate";
    }
    if (this.state === "escape" && character === "[") {
      return "control-sequence";
    }
    return this.state === "escape" && STRING_OPENERS.includes(character) ? "control-string" : "text";
  }
}
