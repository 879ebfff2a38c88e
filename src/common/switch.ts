/** True or false, in any of the ways that people write them in YAML. Undefined for anything else. */
export function parseSwitch(word: string): boolean | undefined {
  if (/^(true|yes|y|on|1)$/i.test(word)) return true;
  return /^(false|no|n|off|0)$/i.test(word) ? false : undefined;
}
