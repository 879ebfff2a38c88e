import { median, percentile } from "./measure.mjs";

const number = (value) =>
  value.toLocaleString("en", value >= 100 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 });

export function spread(values) {
  const [least, most] = [Math.min(...values), Math.max(...values)];
  return number(median(values)) + (least === most ? "" : ` (${number(least)}–${number(most)})`);
}

/** Markdown that also lines up in a terminal. */
export function printTable(title, [head, ...rows]) {
  const widths = head.map((_, column) => Math.max(3, ...[head, ...rows].map((row) => row[column].length)));
  const line = (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(" | ")} |`;
  console.log(`\n## ${title}\n\n${[head, widths.map((width) => "-".repeat(width)), ...rows].map(line).join("\n")}`);
}

/** One section's table. Each cell holds a value for every round. */
export class Figures {
  #rows = new Map();
  #columns = new Set();

  add(row, column, value) {
    if (!Number.isFinite(value)) throw new Error(`"${row}" for ${column} came out as ${value}.`);
    this.#columns.add(column);
    this.#rows.set(row, { ...this.#rows.get(row), [column]: [...this.get(row, column), value] });
  }

  addTimes(what, column, samples) {
    this.add(`${what}, p50 ms`, column, median(samples));
    this.add(`${what}, p99 ms`, column, percentile(samples, 0.99));
  }

  get(row, column) {
    return this.#rows.get(row)?.[column] ?? [];
  }

  print(title) {
    const columns = [...this.#columns];
    const rows = [...this.#rows].map(([row, cells]) => [
      row,
      ...columns.map((one) => (cells[one] ? spread(cells[one]) : "")),
    ]);
    printTable(title, [["", ...columns], ...rows]);
  }
}
