import { expect, test } from "vitest";
import { decodeText } from "../../src/common/decode.ts";

const wide = (text) => Buffer.from(text, "utf16le");

test.each(["Zoë ships it\r\n", "Привет, мир\n", "你好", "上", ""])("%j is read from UTF-8 and UTF-16", (text) => {
  const marked = `\uFEFF${text}`;
  for (const bytes of [Buffer.from(text), Buffer.from(marked), wide(marked), wide(marked).swap16()]) {
    expect(decodeText(bytes)).toBe(text);
  }
});

test.each([
  ["Latin-1 that starts with 0xFE", Buffer.from("það er", "latin1")],
  ["Latin-1 that starts with 0xFF", Buffer.from("ÿes!", "latin1")],
  ["Latin-1 that starts like a mark", Buffer.from("ÿþ ok\n", "latin1")],
  ["UTF-16 after UTF-8", Buffer.concat([Buffer.from("one\n"), wide("two\n")])],
  ["UTF-8 after UTF-16", Buffer.concat([wide("\uFEFFone\n"), Buffer.from("and then some more")])],
  ["UTF-32", Buffer.from([..."\uFEFFabcd"].flatMap((letter) => [...wide(letter), 0, 0]))],
])("%s is refused", (_, bytes) => expect(decodeText(bytes)).toBeUndefined());
