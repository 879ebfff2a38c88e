/** The letters of "reject", each with its look-alikes in Cyrillic, Greek, Cherokee, Lisu and small capitals. */
const REJECT = /^[rгʀꭱꮢꓣ][eеεᴇꭼꓰ][jјϳȷᴊꭻꓙ][eеεᴇꭼꓰ][cсςσᴄꮯꓚ][tтτᴛꭲꓔ]$/u;

/** A choice named Reject is the Reject button, whatever its case, spacing, accents, emoji or punctuation. */
export const isReject = (choice: string | null | undefined) =>
  REJECT.test(
    (choice ?? "")
      .normalize("NFKD")
      .toLowerCase()
      .replace(/[^\p{L}\p{N}]|\p{Default_Ignorable_Code_Point}/gu, ""),
  );

/** The choices that approve. Each keeps its index among all of them, which is what a posted button carries. */
export const approvingChoices = ({ choices }: { choices: string[] | null }) =>
  (choices ?? []).map((choice, index) => ({ choice, index })).filter(({ choice }) => !isReject(choice));
