policies:
  network-change:
    about: Opens or closes a port
    channel: "#deploys"
    participant_timeout: 4h
    require:
      - { name: Security, from: ["@security"] }
      - { name: On call, from: ["@oncall"], count: 2, stage: 2 }
