import xxhash from "xxhash-wasm";

let loading: ReturnType<typeof xxhash> | undefined;

/** XXH32 and XXH64. One instance serves everyone, since each has a Wasm memory of its own. */
export function loadXxhash(): ReturnType<typeof xxhash> {
  return (loading ??= xxhash());
}
