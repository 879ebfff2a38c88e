/** What is wrong with one field of an input. */
export interface Issue {
  field: string;
  message: string;
}

export const messageOf = (error: unknown) => (error instanceof Error ? error.message : String(error));
