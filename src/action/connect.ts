import { Loopgate } from "../client/client.js";
import { Inputs, type Variables } from "./inputs.js";

export function connect(variables: Variables): Loopgate {
  const inputs = new Inputs(variables);
  // With both given, the client never falls back on a local server or on a key that is in the checkout.
  const url = inputs.text("url") ?? variables.LOOPGATE_URL;
  const apiKey = inputs.text("api-key") ?? variables.LOOPGATE_API_KEY;
  if (!url?.trim()) throw new Error("--url is empty: give the address of your Loopgate server.");
  if (!apiKey?.trim()) throw new Error("--api-key is empty. Check the secret's name; a run from a fork gets none.");
  return new Loopgate({ url, apiKey, envFile: null });
}
