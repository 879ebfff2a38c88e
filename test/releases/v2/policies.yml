policies:
  prod-deploy:
    about: Deploys to production
    channel: "#deploys"
    require_requester: true
    require:
      - { name: On call, from: ["@oncall"] }
      - { name: Leads, from: ["@leads"], stage: 2 }
