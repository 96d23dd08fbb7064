import { UserError } from "../worker/bus/user-error.ts";

/** One line of a table: for each engine, a value from each round. */
export interface Row {
  readonly name: string;
  readonly values: Map<string, number[]>;
}

/** Rows of seconds are compared between engines, and `figures` stand by themselves. */
export class Results {
  /** By group of workloads. */
  readonly seconds = new Map<string, Row[]>();
  readonly figures: Row[] = [];
  private readonly answers = new Map<string, { engine: string; answer: string }>();

  addSeconds(group: string, name: string, engine: string, seconds: number): void {
    const rows = this.seconds.get(group) ?? [];
    this.seconds.set(group, rows);
    addValue(rows, name, engine, seconds);
  }

  addFigure(name: string, engine: string, value: number): void {
    addValue(this.figures, name, engine, value);
  }

  /** Every run of a command, on whichever engine, must print what its first did. */
  checkAnswer(command: string, engine: string, answer: string): void {
    const first = this.answers.get(command) ?? { engine, answer };
    this.answers.set(command, first);
    if (answer !== first.answer) {
      const [got, wanted] = [answer, first.answer].map((text) => JSON.stringify(text));
      throw new UserError(`\`${command}\` printed ${got} on ${engine}, but ${wanted} on ${first.engine}`);
    }
  }
}

function addValue(rows: Row[], name: string, engine: string, value: number): void {
  let row = rows.find((candidate) => candidate.name === name);
  if (!row) {
    row = { name, values: new Map() };
    rows.push(row);
  }
  row.values.set(engine, [...(row.values.get(engine) ?? []), value]);
}
