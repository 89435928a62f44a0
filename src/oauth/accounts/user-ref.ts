import type { KnownUser } from './account-records.js';

/** Ties a stored record to a user as they were when it was made. */
export interface UserRef {
  readonly user?: string;
  readonly userStamp?: string;
  /** A directory may give an old name and stamp to a new person, but never an old subject. */
  readonly userSubject?: string;
}

export function refTo({ username, stamp, subject }: KnownUser): UserRef & { user: string } {
  return { user: username, userStamp: stamp, userSubject: textOrNothing(subject) };
}

/** Whether the user who now has the record's name is the one that it was made for. */
export function isSameUser({ userStamp, userSubject }: UserRef, user: KnownUser): boolean {
  return userStamp === user.stamp && (userSubject === undefined || userSubject === user.subject);
}

/** Without `openid`, nothing has checked what a directory's row has under this name. */
function textOrNothing(subject: unknown): string | undefined {
  return typeof subject === 'string' ? subject : undefined;
}
