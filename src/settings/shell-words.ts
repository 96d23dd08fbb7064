/** Splits and joins command lines as they are found in shells, scripts, manuals and chats. */

import { UserError } from "../../worker/bus/user-error.ts";

/**
 * The marks of a POSIX shell, cmd.exe and PowerShell. Pasting often leaves blanks after them, and the prompt that
 * the shell printed before the next line.
 */
const CONTINUATION = /^[\\^`][^\S\n]*(?:\n(?:>>? |More\? )?|$)/;
const COMMENT_OR_CODE_FENCE = /^(?:#|```).*/;
/** By opening mark. Word processors and blogs curl them. */
const CLOSING_QUOTES: Partial<Record<string, string>> = { "'": "'", '"': '"', "‘": "’", "“": "”" };
/** Before anything else a backslash stands for itself, as it does in a Windows path. */
const ESCAPED_OUTSIDE_QUOTES = /^\\[ "'\\$&;()<>|#*]/;
const ESCAPED_IN_DOUBLE_QUOTES = /^\\["\\$`]/;
const INVISIBLE = /[\u200b\u2060\ufeff]/g;
const NEEDS_NO_QUOTES = /^[\w@%+=:,./-]+$/;

class Splitter {
  readonly words: string[] = [];
  private word: string | undefined;

  constructor(private rest: string) {
    while (this.rest !== "") this.step();
    this.endWord();
  }

  private step(): void {
    const [next] = this.rest;
    const closingQuote = CLOSING_QUOTES[next];
    if (this.take(CONTINUATION)) return;
    if (this.take(/^\s+/)) return this.endWord();
    if (this.word === undefined && this.take(COMMENT_OR_CODE_FENCE)) return;
    if (closingQuote) return this.readQuoted(closingQuote);
    this.addCharacter(ESCAPED_OUTSIDE_QUOTES);
  }

  private readQuoted(closingQuote: string): void {
    const opening = this.rest.slice(0, 30).split("\n")[0];
    const escapes = closingQuote === '"' ? ESCAPED_IN_DOUBLE_QUOTES : undefined;
    this.word ??= "";
    this.rest = this.rest.slice(1);
    while (!this.rest.startsWith(closingQuote)) {
      if (this.rest === "") throw new UserError(`The quotation that begins ${opening} is never closed.`);
      if (!(escapes && this.take(/^\\\n(?:> )?/))) this.addCharacter(escapes);
    }
    this.rest = this.rest.slice(1);
  }

  private addCharacter(escapes: RegExp | undefined): void {
    const length = escapes?.test(this.rest) ? 2 : 1;
    this.word = (this.word ?? "") + this.rest[length - 1];
    this.rest = this.rest.slice(length);
  }

  private take(pattern: RegExp): boolean {
    const length = pattern.exec(this.rest)?.[0].length ?? 0;
    this.rest = this.rest.slice(length);
    return length > 0;
  }

  private endWord(): void {
    if (this.word !== undefined) this.words.push(this.word);
    this.word = undefined;
  }
}

/** Nothing is expanded: a variable or a wildcard stays as it is written. */
export function splitWords(text: string): string[] {
  return new Splitter(text.replaceAll(INVISIBLE, "").replaceAll(/\r\n?/g, "\n")).words;
}

/** Quotes a word for a POSIX shell, if it needs that. */
export function quoteWord(word: string): string {
  return NEEDS_NO_QUOTES.test(word) ? word : `'${word.replaceAll("'", String.raw`'\''`)}'`;
}
