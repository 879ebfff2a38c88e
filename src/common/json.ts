/** The strings, brackets and numbers of text that is known to be valid JSON. */
export function* tokensOf(json: string): Generator<string> {
  for (const [token] of json.matchAll(/"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}]|-?\d[\d.e+-]*/gi)) yield token;
}

/** The first number, such as a 64-bit id, that parsing would change. */
export function inexactNumberIn(json: string): string | undefined {
  for (const token of tokensOf(json)) {
    if (!/^[-\d]/.test(token)) continue;
    const [, whole] = /^(-?\d{16,})(?:\.0+)?$/.exec(token) ?? [];
    if (!Number.isFinite(Number(token)) || (whole && String(Number(whole)) !== whole)) return token;
  }
  return undefined;
}
