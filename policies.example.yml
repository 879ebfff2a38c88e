# yaml-language-server: $schema=./policies.schema.json
# Copy this file, name it in POLICY_FILE, and check it with `loopgate policies`.
# Put quotes around whatever starts with # or @.
policies:
  prod-deploy:
    about: Deploys to production
    channel: "#deploys"
    participant_timeout: 4h
    require_requester: true
    require:
      - { name: Security, from: ["@security"] }
      - { name: On call, from: ["@oncall"], count: 2, stage: 2 }

  agent-tools:
    about: An agent's risky tool calls
    participants: [ana@example.com, bo@example.com]
    required_approvals: 1

# A key that is listed here creates only under its policies. This one is set as AGENT_API_KEY=ci:<secret>.
keys:
  ci: [prod-deploy]
