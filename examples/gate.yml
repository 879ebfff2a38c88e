# The policy for gate.sh. Start the server with POLICY_FILE=examples/gate.yml, and a key named ci in API_KEY.
policies:
  apply-plan:
    about: Applies a plan to production
    participant_timeout: 4h
    require_requester: true
    require:
      - { name: Security, from: ["@security"] }
      - { name: On call, from: ["@oncall"], stage: 2 }
keys:
  ci: [apply-plan]
