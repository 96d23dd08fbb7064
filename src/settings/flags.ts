/** The pieces that a written command line is made of. */

/** Words that stay together on one line. */
export type Flag = readonly string[];
export type Properties = Record<string, string | number | boolean | undefined>;

function escaped(value: string | number | boolean): string {
  if (typeof value === "boolean") return value ? "on" : "off";
  return String(value).replaceAll(",", ",,");
}

/** QEMU's `name,key=value`, without the keys that have no value. */
export function optionList(name: string | undefined, properties: Properties): string {
  const pairs = Object.entries(properties).flatMap(([key, value]) =>
    value === undefined ? [] : [`${key}=${escaped(value)}`],
  );
  return (name === undefined ? pairs : [escaped(name), ...pairs]).join(",");
}

export function when(condition: boolean, ...flag: Flag): Flag[] {
  return condition ? [flag] : [];
}

/** Even an empty group of settings makes a flag, so one that has lost its last field goes. */
export function unlessBlank<Fields extends object>(fields: Fields): Fields | undefined {
  return Object.values(fields).some((value) => value !== undefined) ? fields : undefined;
}
