import type { Codec } from "@resonatehq/sdk";

/** What the SDK's decoder turns back into Infinity or an Error. */
const SPECIAL = /__(NEG_)?INF__|__type/;

/**
 * Gives an unencrypted codec shortcuts for plain values, with the same bytes and results. The SDK converts base64 one
 * character at a time, which was a sixth of all the CPU that a loop took.
 */
export function withShortcuts(codec: Codec): Codec {
  const [encode, decode] = [codec.encode.bind(codec), codec.decode.bind(codec)];
  codec.encode = (value) =>
    typeof value === "string"
      ? { headers: {}, data: Buffer.from(JSON.stringify(value)).toString("base64") }
      : encode(value);
  codec.decode = (value) => {
    const json = value?.data ? Buffer.from(value.data, "base64").toString() : "";
    return json === "" || SPECIAL.test(json) ? decode(value) : JSON.parse(json);
  };
  return codec;
}
