type Row = readonly [name: string, value: string];

function rowsOf(value: unknown, path: string[]): Row[] {
  if (typeof value === "object" && value !== null) {
    const members = value instanceof Map ? [...value] : Object.entries(value);
    return members.flatMap(([name, member]) => rowsOf(member, [...path, String(name)]));
  }
  const text =
    typeof value === "number" ? value.toLocaleString("en-US", { maximumFractionDigits: 2 }) : value;
  return [[path.join("."), String(text)]];
}

/** One counter to a line, in two columns. Those of a nested group are named `group.counter`. */
export function formatStatistics(statistics: object): string {
  const rows = rowsOf(statistics, []);
  const width = Math.max(...rows.map(([name, value]) => name.length + value.length));
  return rows.map(([name, value]) => `  ${name}  ${value.padStart(width - name.length)}`).join("\n");
}
