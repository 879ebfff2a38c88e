/** A Terraform plan whose one change comes after this many lines of about 63 characters. */
export const planOf = (refreshes) =>
  [
    ...Array.from(
      { length: refreshes },
      (_, at) => `aws_subnet.private[${at}]: Refreshing state... [id=subnet-0a1b2c]`,
    ),
    "\nTerraform will perform the following actions:\n",
    "  # aws_db_instance.orders will be destroyed",
    '  - resource "aws_db_instance" "orders" {\n      - engine = "postgres" -> null\n    }\n',
    "Plan: 0 to add, 0 to change, 1 to destroy.\n",
    `${"─".repeat(77)}\n\nSaved the plan to: plan.out\n`,
    'To perform exactly these actions, run the following command to apply:\n    terraform apply "plan.out"',
  ].join("\n");
