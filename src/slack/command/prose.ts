// What a command's free text may be saying about its approvers. Nothing here makes a request easier to approve:
// it only sends the command to the form, so a false alarm costs one click.
import { parseDuration } from "../../common/duration.js";

const NAME = new RegExp(
  [
    String.raw`<(?:@|!subteam\^)(?<id>\w+)[^<>]*>`,
    "<(?!mailto:)[^<>]*>",
    String.raw`(?<![\w.+-])(?<email>[\w.+-]+@[\w.-]+\.[a-z]{2,})\b`,
    String.raw`(?<!\w)[@＠](?!(?:here|channel|everyone)\b)(?<handle>[\p{L}\p{M}\p{N}._-]*[\p{L}\p{M}\p{N}])`,
  ].join("|"),
  "giu",
);

/** Everyone named in text as Slack sends it. A package such as `lodash@4.17.21` is nobody. */
export const namedIn = (text: string) =>
  [...text.matchAll(NAME)].flatMap(({ groups: { id, email, handle } = {} }) => {
    const name = id ?? email?.toLowerCase() ?? (handle && `@${handle}`);
    return name ? [{ name, isLinked: id !== undefined }] : [];
  });

/** After one of these, a person is part of the sentence. Words of one or two letters need no listing. */
const LEADS_ON = new Set(
  `for from with without but not and nor except excluding besides per via than about over under after before onto into
  behalf against between like unless until only also either both the ask tell thanks fyi bcc attn named called replaces
  user member admin owner lead manager employee contractor intern guest hire add remove make give grant pay invite promote
  demote offboard onboard offboarding onboarding fire ban kick block unblock suspend deactivate disable delete replace
  reimburse refund revoke für fuer fur von vom mit ohne bei auf zum zur durch gegen über außer ausser nicht und oder statt
  nutzer benutzer pour par avec sans chez sauf pas aux vers para por con sin salvo excepto menos del com sem pelo pela
  exceto não usuario usuário utilisateur utente senza tranne non della voor van aan met door naar zonder behalve niet för
  till til från fra med utan uden uten hos och dla przez bez oprócz pro pentru către için ile untuk kepada dari oleh
  dengan bagi cho của với käyttäjälle`.split(/\s+/),
);
const SHORT_ENDINGS = /^(it|up|db|ui|ci|qa|pr|dm|vm|ip|eu|uk|us)$/;
/** A lone word may be done to the person after it, as in "Offboard @bo". These cannot. */
const WHOLE_TITLES = /^(deploy|release|rollback|hotfix|merge|publish)$/;
const EMOJI = /:(?!point_|arrow_)[\w+-]+:|(?![👉➡▶])\p{Extended_Pictographic}|\p{Emoji_Modifier}|\uFE0F|\p{Cf}/gu;

/** Whether a title plainly ends where it does, rather than running into the people after it. */
export function standsAlone(title: string): boolean {
  const words = title.normalize().replace(EMOJI, " ").trim().split(/\s+/);
  // It must end in a digit or a Latin letter, and not in a colon, dash or arrow. Other scripts' linking words are not
  // known here, and Russian needs none: "Выдать доступ @bo" gives Bo access.
  const [, last] = /([\p{sc=Latin}\d]+)[.!?)\]"”’'»%€$£*_`]*$/u.exec(words.at(-1)?.slice(-80) ?? "") ?? [];
  if (!last) return /^https?:/.test(words.at(-1) ?? "");
  const word = last.toLowerCase();
  if (/\d/.test(word)) return true;
  if (words.length === 1) return WHOLE_TITLES.test(word);
  return word.length > 2 ? !LEADS_ON.has(word) : SHORT_ENDINGS.test(word);
}

const NUMBERS = [
  "one",
  "two|both|dual|double|second|zwei|beide|deux|dos|dois|duas|due|twee|två|dwa|dwie|dwóch|два|две|двух|двое",
  "three|drei|trois|tres|três|tre|drie|trzy|три|трёх",
  "four|vier|quatre|cuatro|quatro|quattro|четыре",
  "five|fünf|cinq|cinco|cinque|vijf|пять",
];
const NUMBER = String.raw`(?<![\p{sc=Latin}\p{sc=Cyrillic}\d.])(\d\d?|${NUMBERS.join("|")})`;
const APPROVAL = `approv|approb|aprob|aprov|sign-? ?off|signatur|reviewer|lgtm|genehmig|freigab|zustimm|unterschrift|goedkeur|godkän|zatwierdz|akcept|onay|одобр|соглас|подтвер|承認|批准|审批|승인`;
const VOTERS = `${APPROVAL}|review|person|people|pessoa|vote|oks|человек`;
const COUNT = new RegExp(
  [
    String.raw`${NUMBER}(?:\+?[\s-]+(?:\p{L}+\s+){0,2}?|[人名个명]\S{0,3}\s?)(?:${VOTERS}|of (?:\d|you|us|them))`,
    String.raw`(?:approvals|approvers|needs?|requires?|any|at least|min(?:imum)?)[\s:=]+${NUMBER}(?![\p{L}\d]|[.,]\d| \p{L})`,
  ].join("|"),
  "giu",
);
const RULE =
  /(approver|reviewer)s?[*_ ]{0,3}:|\b(four|4|vier)[- ](eyes|augen)|\b(unanim|quorum|majority)|\b(all|any|both|either|each|every)\w* (\w+ ){0,3}(approve|sign|agree)\b/i;

/** The most approvals that the text may be asking for, or 0. */
export const countIn = (text: string) =>
  Math.max(
    0,
    ...[...text.matchAll(COUNT)].map(([, first, second]) => {
      const number = (first ?? second ?? "").toLowerCase();
      return Number(number) || NUMBERS.findIndex((words) => words.split("|").includes(number)) + 1;
    }),
  );

export const hintsAtApprovers = (text: string) =>
  countIn(text) > 0 || RULE.test(text) || new RegExp(`[@＠]|${VOTERS}`, "i").test(text);

/** "2M" is left out, since it is never read as a time. */
const hasTime = (text: string) =>
  (text.match(/(?<![\w.])\d[\d.]* ?(?!M\b)[a-zA-Z]+/g) ?? []).some((time) => parseDuration(time));

/** Goes by shape, to hold in any language: a time, a closing "2 Stunden", or a small number on a further line. */
export const maySetDeadline = (title: string, description: string) =>
  hasTime(title) ||
  /(?<!\S)\d\d? \p{L}+\P{L}{0,3}$/u.test(title) ||
  /(?<!\p{Nd}|\d\.)\p{Nd}{1,2}(?!\p{Nd})/u.test(description);

/** Any aside may say "one of you is enough": a further line, a bracket, a second clause, or "2/3". */
export const maySetCount = (title: string, description: string) =>
  description !== "" || /[([]|[,;.!?] | [-–—] |\b\d\/\d\b/.test(title);

/** Whether an option stands where it is not read. */
export function hasOption(title: string, description: string): boolean {
  const text = `${title}\n${description}`;
  return (
    countIn(text) > 0 ||
    RULE.test(text) ||
    /\b(within|deadline|timeout|remind\w*( every)?)[ :=]+\d|(?<!\w)@(here|channel|everyone)\b/i.test(text) ||
    hasTime(description)
  );
}
