# The policy for gate.sh. Start the server with POLICY_FILE=examples/gate.yml, and an agent key: AGENT_API_KEY=ci:<secret>.
policies:
  apply-plan:
    about: Applies a plan to production
    # Otherwise the asker could have the plan drawn as Markdown, which drops characters such as ` and *.
    format: code
    participant_timeout: 4h
    require_requester: true
    require:
      - { name: Security, from: ["@security"] }
      - { name: On call, from: ["@oncall"], stage: 2 }
keys:
  ci: [apply-plan]
