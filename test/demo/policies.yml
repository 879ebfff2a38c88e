policies:
  expense:
    about: Expenses
    participant_timeout: 3d
    participants: ["@leads"]
    required_approvals: 1
    fields:
      type: object
      properties:
        amount: { type: number, title: Amount in euros, minimum: 0 }
        purpose: { type: string, title: What for, maxLength: 100 }
      required: [amount, purpose]
    rules:
      - { name: Too large, when: values.amount > 50000, then: deny, reason: Use a purchase order }
      - name: Large
        when: values.amount > 1000
        require:
          - { name: Lead, from: ["@leads"] }
          - { name: Finance, from: ["@finance"], stage: 2 }
      - { name: Small, when: values.amount <= 20, then: allow }
    examples:
      - { values: { amount: 12, purpose: Coffee }, rule: Small }
      - { values: { amount: 2400, purpose: Laptop }, rule: Large }

  network-change:
    about: Opens or closes a port
    channel: "#deploys"
    participant_timeout: 4h
    require:
      - { name: Security, from: ["@security"] }
      - { name: On call, from: ["@oncall"], count: 2, stage: 2 }
