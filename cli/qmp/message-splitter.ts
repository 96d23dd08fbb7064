const LONGEST_MESSAGE = 1 << 20;
const WHITESPACE = " \t\r\n";

/**
 * Cuts a stream into JSON texts, which QMP does not delimit. As in QEMU, strings may be in single quotes,
 * and a control character or an invalid byte abandons the text so far, so that a client can start afresh.
 * A text that comes out need not be valid JSON.
 */
export class MessageSplitter {
  private readonly decoder = new TextDecoder();
  private text = "";
  private depth = 0;
  private quote: string | undefined;
  private escaped = false;

  split(bytes: Uint8Array): string[] {
    const messages: string[] = [];
    for (const character of this.decoder.decode(bytes, { stream: true })) {
      if (this.endsMessage(character) || this.text.length > LONGEST_MESSAGE) {
        messages.push(this.text);
        [this.text, this.depth, this.quote, this.escaped] = ["", 0, undefined, false];
      }
    }
    return messages.filter((message) => message !== "");
  }

  private endsMessage(character: string): boolean {
    if (this.quote === undefined && WHITESPACE.includes(character)) {
      this.text += this.depth > 0 ? character : "";
      return this.depth === 0;
    }
    if (character < " " || character === "\ufffd") {
      return true;
    }
    if (this.quote !== undefined) {
      this.addToString(character);
      return false;
    }
    if (character === '"' || character === "'") {
      this.quote = character;
      this.text += '"';
      return false;
    }
    this.text += character;
    this.depth += "{[".includes(character) ? 1 : 0;
    return "}]".includes(character) && --this.depth <= 0;
  }

  private addToString(character: string): void {
    if (this.escaped) {
      this.escaped = false;
      this.text += character === "'" ? character : `\\${character}`;
    } else if (character === "\\") {
      this.escaped = true;
    } else if (character === this.quote) {
      this.quote = undefined;
      this.text += '"';
    } else {
      this.text += character === '"' ? '\\"' : character;
    }
  }
}
