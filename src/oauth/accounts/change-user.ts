import type { KnownUser, UserRecord } from './account-records.js';
import { userHasChanged } from './subjects.js';
import type { UserTable } from './user-table.js';

/** A username that the program gives, or a user who acts for themselves as they were when they signed in. */
export type Who = string | KnownUser;

export function nameOf(who: Who): string {
  return typeof who === 'object' && who !== null ? who.username : who;
}

/** A user who has been signed out in the meantime changes nothing. */
export function changeUser(
  userTable: UserTable,
  who: Who,
  change: (current: UserRecord) => UserRecord,
): Promise<UserRecord> {
  return userTable.update(nameOf(who), (current) => {
    if (typeof who !== 'string' && who.stamp !== current.stamp) throw userHasChanged();
    return change(current);
  });
}
