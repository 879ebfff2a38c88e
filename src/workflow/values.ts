import { Codec, type PromiseRecord } from "@resonatehq/sdk";
import { withShortcuts } from "./sdk.js";

export const codec = withShortcuts(new Codec());

// The SDK's codec rewrites some values (the string "__INF__", objects with a "__type"), so ours travel as JSON text.
export const encode = (value: unknown): ReturnType<Codec["encode"]> => codec.encode(JSON.stringify(value));

export const decode = <Value>(promise: PromiseRecord): Value => JSON.parse(codec.decode(promise.value) ?? "null");
