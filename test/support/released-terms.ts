/** The terms that version 1 or 2 would have stored for the same request. */
export function asReleased({ approvers, places, requirements, rule, ...same }, version) {
  const hasRequire = requirements[0].name !== "";
  const listed = (role) =>
    approvers
      .filter((approver) => approver.role === role)
      .map(({ id, person }) => {
        const own = places.filter(({ approver }) => approver === id);
        const rights = own.map(({ requirement, groups, from }) => ({ requirement, groups, from }));
        return { ...person, ...(hasRequire ? { rights } : { groups: own[0].groups }) };
      });
  const barred = approvers.findIndex(({ isBarred }) => isBarred);
  const at = places.find(({ isSubstitute }) => isSubstitute)?.from;
  const required = requirements.reduce((sum, { count }) => sum + count, 0);
  // A seat for each place in a group, and one for all the places that a person was named for directly.
  const seats = new Set(places.map(({ id, approver, groups }) => (groups ? id : approver))).size;
  return {
    ...same,
    ...(version === 2 && { version }),
    participants: listed("participant"),
    barredSeat: barred === -1 ? null : barred,
    rule: { required, veto: rule.veto, endsEarly: rule.endsEarly },
    escalation: at ? { at, backups: listed("backup") } : null,
    ...(hasRequire && { requirements, backups: listed("backup"), seats }),
  };
}
