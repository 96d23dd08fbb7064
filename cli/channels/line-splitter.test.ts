import { expect, test } from "vitest";
import { LineSplitter } from "./line-splitter.ts";

test("lines are the same wherever the stream is cut, and a long one is dropped whole", () => {
  const bytes = Buffer.from("añb\r\n\nmuch too long\rc\nunfinished");
  for (let cut = 0; cut < bytes.length; cut++) {
    const splitter = new LineSplitter(5);
    const lines = [bytes.subarray(0, cut), bytes.subarray(cut)].flatMap((part) => splitter.split(part));
    expect(lines).toEqual(["añb", "", undefined, "c"]);
  }
});
