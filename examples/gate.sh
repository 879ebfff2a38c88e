#!/bin/sh
# A deploy gate in two steps that need not trust each other, or share a machine.
#
#   gate.sh ask REQUESTER   makes plan.txt, and asks under the policy in gate.yml. It needs a key of the server.
#   gate.sh apply           applies plan.txt if plan.receipt approves it, once. It needs jwks.json, and the server
#                           and its key in LOOPGATE_URL and LOOPGATE_API_KEY.
#
# Fetch jwks.json once from the server's /.well-known/jwks.json, and keep it where the asking step cannot change it.
set -eu

case "${1:-}" in
ask)
  # Stands for a command such as `terraform plan`.
  printf 'replicas = 3\nimage = billing:1.4\n' >plan.txt
  exec loopgate ask "Apply this plan?" --policy apply-plan --requester "${2:?Say who asks, by email.}" \
    --description-file plan.txt --subject-file plan.txt --receipt plan.receipt
  ;;
apply)
  # The private copy is what gets checked and applied, so the plan cannot change in between.
  plan=$(mktemp)
  trap 'rm -f "$plan"' EXIT
  cp plan.txt "$plan"
  # The asker gives both the text and the subject, and people read only the text. So both must be this plan.
  loopgate verify plan.receipt --keys jwks.json --policy apply-plan \
    --description-file "$plan" --subject-file "$plan" --max-age 1h --once
  # Stands for a command such as `terraform apply`.
  cp "$plan" applied.txt
  ;;
*)
  echo "Usage: gate.sh ask REQUESTER, or gate.sh apply" >&2
  exit 3
  ;;
esac
