/** Compiling a parser for a schema takes zod longer than parsing a few values without one. */
export const PARSED_ONCE = { jitless: true } as const;
