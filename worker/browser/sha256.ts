import { hexOfBytes } from "../bus/bytes.ts";

/** In hexadecimal. Text is hashed as UTF-8. */
export async function sha256(content: BufferSource | string): Promise<string> {
  const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
  return hexOfBytes(new Uint8Array(await crypto.subtle.digest("SHA-256", bytes)));
}
