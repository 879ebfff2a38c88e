import { expect, test } from "vitest";
import { isReject } from "../../src/loop/choices.ts";

test("a choice is named Reject in any case, spacing or look-alike form", () => {
  const alike = [
    "Reject",
    " REJECT ",
    "R e j e c t",
    "❌ Reject!",
    "Re\u200bject",
    "Reject\u3164",
    "Ｒｅｊｅｃｔ",
    "𝐑𝐞𝐣𝐞𝐜𝐭",
  ];
  expect([...alike, "Rеjесt", "RΕJΕϹΤ", "ʀᴇᴊᴇᴄᴛ", "ᎡᎬᎫᎬᏟᎢ", "Réject"].filter((one) => !isReject(one))).toEqual([]);
  expect(["No", "Reject invoice 7", "Project", "Хорошо", "", undefined].filter(isReject)).toEqual([]);
});
