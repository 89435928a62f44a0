import { STATUS_CODES } from 'node:http';
import { DroverError, HttpError } from '../errors.js';

export const PROBLEM_TYPE = 'application/problem+json';

export function statusOf(error: unknown): number {
  if (error instanceof HttpError) return error.status;
  return error instanceof DroverError && error.code === 'DROVER_UNAVAILABLE' ? 503 : 500;
}

/** The RFC 9457 document for an error. That of a 5xx tells nothing but the status. */
export function formatProblem(error: unknown): string {
  const status = statusOf(error);
  const problem = { type: 'about:blank', title: STATUS_CODES[status] ?? 'Error', status };
  if (status >= 500 || !(error instanceof HttpError)) return JSON.stringify(problem);
  const { detail, code, extensions } = error;
  return JSON.stringify({ ...problem, detail, code, ...extensions, status });
}
