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

  expense:
    about: Expenses
    participant_timeout: 3d
    participants: ["@leads"]
    required_approvals: 1
    # What the requester fills in.
    fields:
      type: object
      properties:
        amount: { type: number, title: Amount in euros, minimum: 0 }
        purpose: { type: string, title: What for }
      required: [amount, purpose]
    # The first rule that matches decides. If none does, one lead is enough.
    rules:
      - { name: Too large, when: values.amount > 50000, then: deny, reason: Use a purchase order }
      - name: Large
        when: values.amount > 1000
        require:
          - { name: Lead, from: ["@leads"] }
          - { name: Finance, from: ["@finance"], stage: 2 }
      - { name: Small, when: values.amount <= 20, then: allow }
    # These are run whenever the file is read.
    examples:
      - { values: { amount: 20, purpose: Coffee }, rule: Small }
      - { values: { amount: 1000, purpose: Laptop }, rule: null }
      - { values: { amount: 1000.01, purpose: Laptop }, rule: Large }

  coding-agent:
    about: A coding agent's tool calls
    participants: [ana@example.com]
    standing: 1h
    rules:
      - { name: Reads, when: call != null && call.read_only, then: allow }
      - name: Git's own files
        when: call != null && call.paths.exists(path, path.contains('/.git/'))
        then: deny
        reason: Use git itself
    examples:
      - { call: { tool: Bash, input: { command: git status }, cwd: /app }, rule: Reads }
      - { call: { tool: Bash, input: { command: cat ../.env }, cwd: /app }, rule: null }
      - { call: { tool: Write, input: { file_path: .git/config, content: x }, cwd: /app }, rule: Git's own files }

# A key that is listed here creates only under its policies. This one is set as AGENT_API_KEY=ci:<secret>.
keys:
  ci: [prod-deploy]
