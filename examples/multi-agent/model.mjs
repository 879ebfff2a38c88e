// The agents' model: any OpenAI-compatible endpoint, or a script when none is set.

const { OPENAI_BASE_URL, OPENAI_API_KEY, OPENAI_MODEL } = process.env;

export const modelName = OPENAI_BASE_URL ? OPENAI_MODEL : "scripted (canned text, no language model)";

const ROLES = {
  researcher: {
    instructions: "You are a researcher. List the three most useful facts about the topic.",
    script: ({ topic }) => `Three placeholder facts about ${topic}.`,
  },
  writer: {
    instructions:
      "You are a writer. Write a short article from the notes. If there is feedback, revise the draft for it.",
    script: ({ topic, notes, feedback }) =>
      [`An article on ${topic}.`, notes, ...feedback.map((note) => `Revised for: ${note}`)].join("\n"),
  },
  reviewer: {
    instructions: "You are a reviewer. In two sentences, tell the person who approves this draft what to check.",
    script: () => "Check the facts before you approve.",
  },
};

export async function complete(role, input) {
  if (!OPENAI_BASE_URL) return `[scripted] ${ROLES[role].script(input)}`;
  const response = await fetch(`${OPENAI_BASE_URL.replace(/\/+$/, "")}/chat/completions`, {
    method: "POST",
    headers: {
      "content-type": "application/json",
      ...(OPENAI_API_KEY && { authorization: `Bearer ${OPENAI_API_KEY}` }),
    },
    body: JSON.stringify({
      model: OPENAI_MODEL,
      messages: [
        { role: "system", content: ROLES[role].instructions },
        { role: "user", content: JSON.stringify(input) },
      ],
    }),
    signal: AbortSignal.timeout(300_000),
  });
  if (!response.ok) {
    const permanent = response.status < 500 && response.status !== 429;
    throw Object.assign(new Error(`the model endpoint answered HTTP ${response.status}`), { permanent });
  }
  const text = (await response.json()).choices?.[0]?.message?.content;
  if (!text) throw new Error("the model's reply has no text");
  return text;
}
